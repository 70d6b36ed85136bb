"""Tables held as text: find the encoding, the delimiter, the header and the number format, then parse."""

import codecs
import csv
import gzip
import io
import re
import statistics
import zlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from lcstudy.errors import InputError

BLANKS = " "  # stands for any run of spaces and tabs
DELIMITERS = (",", ";", "\t", "|", BLANKS)
EMPTY = ["", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None", "#N/A"]
SNIFFED_LINES = 200
BLOCK_CHARACTERS = 1 << 25  # bounds the memory that the raw text takes
NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,'\u00a0\u202f]*([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Layout:
    path: Path
    delimiter: str
    decimal: str
    header: tuple[str, ...] | None  # names as `plain_name` gives them
    width: int
    first_line: int  # of the data, counted from 1
    title_lines: int


def plain_name(name: str) -> str:
    """A column name without case, spaces or punctuation.

    >>> plain_name(" Vehicle-ID ")
    'vehicleid'
    """
    return re.sub(r"[\W_]", "", name).lower()


def sniff(path: Path, known_names: Collection[str]) -> Layout:
    """Work out a file's layout from its first lines. The header is the first line with two known names."""
    with _open_text(path) as file:
        lines = list(islice(iter(lambda: file.readline(1 << 16), ""), SNIFFED_LINES))
    if not any(line.strip() for line in lines):
        raise InputError(f"{path}: the file is empty")
    if any("\0" in line for line in lines):
        raise InputError(f"{path}: expected a text table, found binary data; unpack it or export it as CSV")

    def evidence(delimiter: str) -> int:
        cells = [cell for line in lines for cell in _split(line, delimiter)]
        return _count_numbers(cells) + sum(plain_name(cell) in known_names for cell in cells)

    delimiter = max(DELIMITERS, key=evidence)
    table = [_split(line, delimiter) for line in lines]
    for place, cells in enumerate(table):
        names = tuple(map(plain_name, cells))
        titles = sum(any(above) for above in table[:place])
        decimal = _decimal_mark([cell for below in table[place:] for cell in below], delimiter)
        if sum(name in known_names for name in names) >= 2:
            return Layout(path, delimiter, decimal, names, len(names), place + 2, titles)
        if _count_numbers(cells) > max(2, len(cells) / 2):
            if any(len(above) == len(cells) and all(above[1:]) for above in table[:place]):
                break  # a header, but of some other kind of table
            width = statistics.mode(len(below) for below in table[place:] if any(below))
            return Layout(path, delimiter, decimal, None, width, place + 1, titles)
    start = next(line for line in lines if line.strip()).strip()[:60]
    raise InputError(f"{path}, line 1: expected a table of trajectories with known columns, found {start!r}")


def read_columns(layout: Layout, columns: Mapping[str, int], *, text: Collection[str] = ()) -> pd.DataFrame:
    """The chosen columns (name -> position) as floats, or as text, indexed by line number."""
    blocks, line = [], layout.first_line
    with _open_text(layout.path) as file:
        for _ in range(layout.first_line - 1):
            file.readline()
        while block := file.read(BLOCK_CHARACTERS):
            block += file.readline()
            cells = _parse(block, layout, columns, line)
            lines = np.arange(line, line + len(cells))
            values = {
                name: pc.utf8_trim_whitespace(cells[name])
                if name in text
                else _numbers(cells[name], layout, name, lines)
                for name in columns
            }
            blocks.append(pa.table(values).to_pandas().set_axis(lines).dropna(how="all"))
            line += block.count("\n")
    if not sum(map(len, blocks)):
        raise InputError(f"{layout.path}, line {layout.first_line}: the file has a header but no rows")
    return pd.concat(blocks)


@contextmanager
def _open_text(path: Path) -> Iterator[io.TextIOWrapper]:
    try:
        with path.open("rb") as raw:
            stream = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            encoding = _encoding(stream.read(1 << 16))
            stream.seek(0)
            with io.TextIOWrapper(stream, encoding=encoding, errors="replace") as file:
                yield file
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: the compressed file is damaged or cut short ({error})") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from error


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.9 * len(high_bytes):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == BLANKS:
        return line.split()
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter), [])]


def _count_numbers(cells: Sequence[str]) -> int:
    return sum(bool(NUMBER.fullmatch(cell)) for cell in cells)


def _decimal_mark(cells: Sequence[str], delimiter: str) -> str:
    """Only a mark that cannot separate thousands is evidence: 1,156 may be either, 14,5 may not."""
    numbers = [cell for cell in cells if NUMBER.fullmatch(cell)]
    for mark in ".,":
        if any(re.search(rf"[{mark}](\d\d?|\d{{4,}})$|(\d{{4}}|^-?0)[{mark}]\d+$", cell) for cell in numbers):
            return mark
    return "," if delimiter == ";" and not any("." in cell for cell in numbers) else "."


def _parse(block: str, layout: Layout, columns: Mapping[str, int], first_line: int) -> pa.Table:
    """Split whole lines into text cells. A blank line stays as a row of nulls, so rows count lines."""
    raw = _single_blanks(block.encode()) if layout.delimiter == BLANKS else block.encode()
    names = [str(position) for position in range(layout.width)]
    for name, position in columns.items():
        names[position] = name

    def parse(data: bytes) -> pa.Table:
        return arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(column_names=names),
            arrow_csv.ParseOptions(delimiter=layout.delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                include_columns=list(columns),
                column_types=dict.fromkeys(columns, pa.string()),
                null_values=EMPTY,
                strings_can_be_null=True,
            ),
        )

    try:
        cells = parse(raw)
        if len(cells) == block.count("\n") + (not block.endswith("\n")):
            return cells
    except pa.ArrowInvalid:
        pass
    # Some line is ragged. Go through them one by one, to mend the harmless and name the first bad one.
    tidy = io.StringIO()
    writer = csv.writer(tidy, delimiter=layout.delimiter, lineterminator="\n")
    for number, line in enumerate(block.removesuffix("\n").split("\n"), first_line):
        fields = _split(line.strip("\x1a"), layout.delimiter) if len(line) < 1 << 16 else [line]
        if any(fields) and (len(fields) < layout.width or any(fields[layout.width :])):
            raise InputError(
                f"{layout.path}, line {number}: expected {layout.width} fields, found {len(fields)}; "
                + (
                    "the line may be cut short"
                    if len(fields) < layout.width
                    else "a value may hold the delimiter"
                )
            )
        writer.writerow(fields[: layout.width] if any(fields) else [""] * layout.width)
    return parse(tidy.getvalue().encode())


def _single_blanks(raw: bytes) -> bytes:
    """Leave one space between fields and none at either end of a line."""
    characters = np.frombuffer(raw.replace(b"\t", b" ") + b"\n", np.uint8)
    blank = characters == ord(" ")
    surplus = blank[:-1] & (blank[1:] | (characters[1:] == ord("\n")))
    return characters[:-1][~surplus].tobytes().replace(b"\n ", b"\n").lstrip(b" ")


def _numbers(cells: pa.ChunkedArray, layout: Layout, column: str, lines: np.ndarray) -> pa.ChunkedArray:
    if layout.decimal == ".":
        try:
            values = cells.cast(pa.float64())
            if pc.all(pc.is_finite(values), min_count=0).as_py():
                return values
        except pa.ArrowInvalid:
            pass
    trimmed = pc.replace_substring(pc.utf8_trim_whitespace(cells), "−", "-")
    trimmed = pc.if_else(pc.is_in(trimmed, pa.array(EMPTY)), None, trimmed)
    point, group = f"[{layout.decimal}]", "[" + ",.".replace(layout.decimal, "") + "' \u00a0\u202f]"
    digits = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+)({point}\d*)?|{point}\d+"
    valid = pc.match_substring_regex(trimmed, rf"^[-+]?({digits})([eE][-+]?\d\d?)?$")
    if (bad := pc.index(valid, False).as_py()) >= 0:
        raise InputError(
            f"{layout.path}, line {lines[bad]}, column {column}: expected a number "
            f"with {layout.decimal!r} as its decimal mark, found {cells[bad].as_py()[:40]!r}"
        )
    ungrouped = pc.replace_substring_regex(trimmed, group, "")
    return pc.replace_substring(ungrouped, layout.decimal, ".").cast(pa.float64())
