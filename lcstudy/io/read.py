"""Find each file's format, and read them all as one data set."""

import tempfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from lcstudy.errors import InputError, NotTrajectoriesError
from lcstudy.io import highd, ngsim, own_table, sumo, text, tgsim
from lcstudy.io.assemble import assemble
from lcstudy.io.files import InputFile
from lcstudy.io.part import Part
from lcstudy.io.unpack import OFFICIAL_TEXT, unpack
from lcstudy.trajectories import Trajectories

READERS = (own_table, tgsim, highd, ngsim)  # the first that recognises a table reads it
SPREADSHEET_LIMITS = (65_536, 1_048_576)  # rows, with the header


def read_files(files: Sequence[InputFile]) -> Trajectories:
    notes: list[str] = []
    parts: list[Part] = []
    layouts, skipped = defaultdict(list), []
    with tempfile.TemporaryDirectory(prefix="lcstudy-") as scratch:
        unpacked = [member for file in files for member in unpack(file, Path(scratch), notes)]
        originals = {
            Path(file.name).with_suffix(".csv") for file in unpacked if OFFICIAL_TEXT.fullmatch(file.label)
        }
        for file in unpacked:
            try:
                if Path(file.name) in originals and not file.named:
                    notes.append(f"{file.label}: skipped for the original text file beside it")
                elif sumo.is_xml(file):
                    parts += sumo.read(file, notes)
                else:
                    reader, layout = _recognise(file, notes)
                    layouts[reader].append(layout)
            except NotTrajectoriesError as error:
                if file.named:
                    raise
                skipped.append(error)
                notes.append(f"{file.label}: skipped, since it holds no trajectories in a known layout")
        for reader, tables in layouts.items():
            parts += READERS[reader].read(tables, notes)
    if not parts:
        raise skipped[0] if skipped else InputError(f"{files[0].name}: no row has a position")

    last_lines: dict[str, int] = defaultdict(int)
    for part in parts:
        last_lines[part.file.label] = max(last_lines[part.file.label], part.samples.index.max())
    for label, line in last_lines.items():
        if line in SPREADSHEET_LIMITS:
            notes.append(
                f"{label}: it ends at line {line:,}, a spreadsheet's limit, so later rows were probably lost"
            )
    data = assemble(parts, notes)
    return replace(data, notes=tuple(dict.fromkeys(data.notes)))


def _recognise(file: InputFile, notes: list[str]) -> tuple[int, text.Layout]:
    names = [name for reader in READERS for name in reader.NAMES] + list(file.description.columns.values())
    layout = text.sniff(file, names)
    for number, reader in enumerate(READERS):
        if reader.recognises(layout):
            if layout.title_lines:
                notes.append(f"{file.label}: skipped {layout.title_lines} line(s) of text above the table")
            return number, layout
    found = (
        f"the columns {', '.join(layout.header)[:200]}"
        if layout.header
        else f"{layout.width} columns without names"
    )
    raise NotTrajectoriesError(
        f"{file.name}, line {max(1, layout.first_line - 1)}: expected trajectories in a known layout, found {found}; "
        f"{text.HINT}"
    )
