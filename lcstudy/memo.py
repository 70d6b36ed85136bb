"""Results that stay in memory for as long as the road, or the sample of it, that they come from.

`functools.lru_cache` would keep that argument alive, and with it every road that was made for a check.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

MOST_KEPT = 64  # results for one road or sample; the oldest goes first
Value = TypeVar("Value")


class _Results(dict):
    def __reduce__(self) -> tuple:
        return _Results, ()  # they are no part of a pickle, or of a fingerprint


def in_memory(function: Callable[..., Value]) -> Callable[..., Value]:
    """Keep a function's results on its first argument. The others must be hashable."""

    @wraps(function)
    def keeping(owner: Any, *arguments: Any, **options: Any) -> Value:
        results = vars(owner).setdefault("_kept", _Results())
        if (key := (function, arguments, *options.items())) not in results:
            results[key] = function(owner, *arguments, **options)
            if len(results) > MOST_KEPT:
                del results[next(iter(results))]
        return results[key]

    return keeping
