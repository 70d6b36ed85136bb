"""Checksums of all that a result depends on: the package's source, its libraries, and the call itself."""

import hashlib
import pickle
import platform
import re
import sys
from functools import cache, cached_property
from importlib import import_module, metadata
from pathlib import Path
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any

from lcstudy.trajectories import Trajectories

PACKAGE = Path(__file__).parent
_SOURCES = sorted([*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.toml")])
_OF_THE_CACHE = ("lcstudy.cache", __name__)
_HOLDS_CODE = {property: "fget", cached_property: "func", classmethod: "__func__"}
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()
_MODIFIED = [path.stat().st_mtime_ns for path in _SOURCES]


def source_digest() -> str:
    """A checksum of the package's code and published values, as they were when it was imported."""
    return _DIGEST


@cache
def versions() -> dict[str, str]:
    """Of Python, the package and what it needs."""
    needs = [
        re.split(r"[^\w-]", need)[0] for need in metadata.requires("lcstudy") or [] if "extra ==" not in need
    ]
    return {"python": platform.python_version()} | {
        name: metadata.version(name) for name in ["lcstudy", *needs]
    }


def fingerprint(call: object) -> str | None:
    """A checksum of a function and its arguments, or None if it could miss something that changes the result.

    That is so if the call holds or reaches a reader's own code, or if the package's files have changed since they
    were imported, for then nothing tells which version runs.
    """
    digest = hashlib.sha256()
    try:
        if [path.stat().st_mtime_ns for path in _SOURCES] != _MODIFIED:
            return None
        _Describer(digest).dump((source_digest(), versions(), call))
    except (pickle.PickleError, TypeError, AttributeError, ValueError, RecursionError, OSError):
        return None
    return digest.hexdigest()


class _Describer(pickle.Pickler):
    """Pickles values as usual, and our code with all that it can reach, any of which a notebook may have replaced."""

    def __init__(self, digest: Any) -> None:
        super().__init__(SimpleNamespace(write=digest.update), protocol=5)
        self.fast = True  # no memo, so equal values give equal bytes whether or not they are one object
        self._described: dict[object, int] = {}

    def persistent_id(self, thing: Any) -> object:
        """What to pickle in place of ``thing``, or None to pickle it as it is."""
        if isinstance(thing, Trajectories):
            raise pickle.PicklingError("what was derived from a road outlives any edit to its rows")
        if isinstance(thing, set | frozenset):  # whose order differs from one process to the next
            return sorted(thing, key=repr)
        if isinstance(thing, FunctionType):
            return self._code(thing, str(thing.__globals__.get("__name__")), thing.__code__.co_qualname)
        if isinstance(thing, type):
            return self._code(thing, thing.__module__, thing.__qualname__)
        if isinstance(thing, ModuleType):
            return (
                thing.__name__ if thing.__name__ in _OF_THE_CACHE else self._code(thing, thing.__name__, "")
            )
        return [thing.__wrapped__] if callable(thing) and hasattr(thing, "__wrapped__") else None

    def _code(self, thing: Any, home: str, name: str) -> object:
        ours, local = home.partition(".")[0] == __package__, "<" in name
        if not (ours or _is_library(home)):
            raise pickle.PicklingError("a reader's own code")
        if not (ours or local):
            return f"{home}:{name}"  # its version stands for its content
        if thing in self._described:
            return self._described[thing]
        self._described[thing] = len(self._described)
        module = sys.modules[home] if ours else home
        if not isinstance(thing, FunctionType):
            return [home, name, _members(thing), module]
        cells = [cell.cell_contents for cell in thing.__closure__ or []]
        place = list(thing.__code__.co_positions()) if "<lambda>" in name else None  # lambdas share a name
        imported = [
            import_module(each) for each in thing.__code__.co_names if each.startswith(f"{__package__}.")
        ]
        return [name, place, thing.__defaults__, thing.__kwdefaults__, cells, module, imported]


def _members(holder: type | ModuleType) -> dict[str, object]:
    """Its code, constants and public values. The rest is working state, or Python's own."""
    members = {}
    for name, each in vars(holder).items():
        each = getattr(each, _HOLDS_CODE[type(each)]) if type(each) in _HOLDS_CODE else each
        if name.startswith("__"):
            kept = isinstance(each, FunctionType)
        else:
            kept = callable(each) or name.isupper() or not name.startswith("_")
        if kept:
            members[name] = each
    return members


@cache
def _is_library(module: str) -> bool:
    top = module.partition(".")[0]
    file = getattr(sys.modules.get(top), "__file__", None) or ""
    installed = not {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)
    return top != "__main__" and (top in sys.stdlib_module_names or installed)
