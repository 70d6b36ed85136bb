"""numba's compiler, with its cache wherever that can be written."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit`. With a read-only install and no home there is nowhere to cache, and it compiles in each run.

    numba stores a global's value with the compiled code. So pass a model's constants as arguments.
    """

    def compile_function(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:
            return numba.njit(**options)(function)

    return compile_function
