"""From a data set's name, or from paths, to trajectories."""

import os
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from lcstudy.cache import cached
from lcstudy.errors import InputError
from lcstudy.fingerprint import fingerprint
from lcstudy.io.description import describe
from lcstudy.io.files import InputFile, check_size, checksum, find_files, safe_name, without_suffixes
from lcstudy.io.notes import Notes
from lcstudy.io.read import read_files
from lcstudy.io.tables.unpack import write_table
from lcstudy.trajectories import Source, Trajectories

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
    name = safe_name(without_suffixes(Path(data).resolve().name))
    return f"{name}-path" if name in NAMES else name


def load(*data: str | Path) -> Trajectories:
    """Load ``"full"``, ``"excerpt"`` or ``"simulated"``, or any files and folders as one data set.

    With no argument, load the best named set on disk. A ``Path`` is never taken for a name.
    """
    first, *others = data or [best_on_disk()]
    if first == "simulated" and not others:
        from lcstudy.simulate import simulate  # numba is slow to import, and most commands never need it

        return cached(fingerprint(simulate), lambda: simulate().trajectories)
    if named := first in NAMES and not others:
        data = (data_folder() / first,)
        if not data[0].is_dir():
            raise InputError(
                f"{data[0]}: the {first!r} data set is not there; `lcstudy download {first}` fetches it"
            )
    # Each paper needs only part of a named set, so one bad file or run must not stop the others.
    notes, files, sources = Notes(forgiving=named), [], []
    for file in find_files(data):
        with notes.unless_bad(file.label, file.name):
            check_size(file.name, file.path.stat().st_size)
            sources.append(Source(file.label, checksum(file)))
            files.append(file)

    places = [(file.path.parent.parts[-3:], file.description, file.named) for file in files]
    key = fingerprint((read_files, repr([sources, places, named, notes.lines()])))
    return cached(key, lambda: replace(read_files(files, notes), sources=tuple(sources)))


def from_dataframe(table: pd.DataFrame, **settings: Any) -> Trajectories:
    """Read a table in any layout that a file could have. The keywords are those of a description.

    >>> table = pd.DataFrame({"car": 7, "t": [0, 0.1, 0.2], "s": [0, 4, 8], "d": 6, "lane": 1})
    >>> columns = {"vehicle": "car", "time": "t", "along": "s", "across": "d"}
    >>> from_dataframe(table, columns=columns, length_unit="ft").rows["speed"].round(3).tolist()
    [12.192, 12.192, 12.192]
    """
    description = describe(settings, "from_dataframe")
    table = table.reset_index(drop=not any(table.index.names))
    mixed = [name for name, kind in table.dtypes.items() if kind == "object"]
    try:
        typed = pa.Table.from_pandas(
            table.astype(dict.fromkeys(mixed, str)).rename(columns=str), preserve_index=False
        )
    except (ValueError, pa.ArrowException) as error:
        raise InputError(f"DataFrame: cannot be read as a table ({error})") from error
    with tempfile.TemporaryDirectory(prefix="lcstudy-") as scratch:
        path = write_table(typed.schema, typed.to_batches(), Path(scratch))
        return read_files([InputFile(path, "DataFrame", description)])
