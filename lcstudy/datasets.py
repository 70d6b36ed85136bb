"""From a data set's name, or from paths, to trajectories."""

import json
import os
from pathlib import Path

from lcstudy.cache import cached
from lcstudy.errors import InputError
from lcstudy.io import checksum, find_files
from lcstudy.io.ngsim import read_ngsim
from lcstudy.trajectories import Trajectories

NAMES = ("full", "excerpt", "simulated")  # best first


def data_folder() -> Path:
    """``$LCSTUDY_DATA``, else ``./data``, else the ``data`` beside a ``notebooks`` folder that we are in."""
    if chosen := os.environ.get("LCSTUDY_DATA"):
        return Path(chosen)
    return Path("../data" if Path.cwd().name == "notebooks" and not Path("data").exists() else "data")


def best_on_disk() -> str:
    return next(name for name in NAMES if name == "simulated" or any((data_folder() / name).glob("[!.]*")))


def short_name(data: str) -> str:
    """What to call a data set. A user's path never takes the name, and so the results, of one of ours."""
    if data in NAMES:
        return data
    name = Path(data).resolve().name.lstrip(".").split(".")[0] or "data"
    return f"{name}-path" if name in NAMES else name


def load(*data: str | Path) -> Trajectories:
    """Load ``"full"``, ``"excerpt"`` or ``"simulated"``, or any files and folders as one data set.

    With no argument, load the best named set on disk. A ``Path`` is never taken for a name.
    """
    first, *others = data or [best_on_disk()]
    if first == "simulated" and not others:
        from lcstudy.simulate import simulate  # numba is slow to import, and most commands never need it

        return cached("simulated", lambda: simulate().trajectories)
    if first in NAMES and not others:
        data = (data_folder() / first,)
        if not data[0].is_dir():
            raise InputError(
                f"{data[0]}: the {first!r} data set is not there; docs/data.md says how to get it"
            )
    files = find_files(data)
    return cached(json.dumps([(file.name, checksum(file)) for file in files]), lambda: read_ngsim(files))
