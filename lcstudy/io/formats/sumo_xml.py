"""SUMO's XML: the floating-car output, the options in its header, and the vehicle types of a route file."""

import re
from collections.abc import Callable
from xml.parsers import expat

import numpy as np
import pandas as pd
import pyarrow as pa

from lcstudy.errors import InputError, NotTrajectoriesError
from lcstudy.io.files import InputFile, check_size, open_bytes
from lcstudy.io.tables import cells

OUTPUT, TYPES = "fcd-export", ("routes", "additional")
ATTRIBUTES = ["id", "x", "y", "lane", "speed", "acceleration", "type"]  # the first four are needed
# SUMO's length and width (m) for a type that gives only its class.
SIZES = {
    "passenger": (5.0, 1.8),
    "truck": (7.1, 2.4),
    "trailer": (16.5, 2.55),
    "bus": (12.0, 2.5),
    "coach": (14.0, 2.6),
    "delivery": (6.5, 2.16),
    "motorcycle": (2.2, 0.9),
}


def is_xml(file: InputFile) -> bool:
    with open_bytes(file) as content:
        marks_and_blanks = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"
        return content.read(200).lstrip(marks_and_blanks).startswith(b"<")


def root_of(file: InputFile) -> str:
    """The outermost element, which must be one that we read."""
    tags: list[str] = []
    _parse(file, lambda tag, *_: tags.append(tag), until=lambda: bool(tags))
    if tags[0] not in (OUTPUT, *TYPES):
        raise NotTrajectoriesError(
            f"{file.name}: expected SUMO's <{OUTPUT}>, found XML with <{tags[0][:40]}>"
        )
    return tags[0]


def read_output(file: InputFile) -> tuple[pd.DataFrame, dict[str, str]]:
    """The time and ATTRIBUTES of each <vehicle>, empty where they cannot be read; and the run's options."""
    rows: list[tuple[object, ...]] = []
    comments: list[str] = []
    time = None

    def start(tag: str, values: dict[str, str], line: int) -> None:
        nonlocal time
        if tag == "timestep":
            time = values.get("time")
        elif tag == "vehicle":
            if not rows and (missing := [name for name in ATTRIBUTES[:4] if name not in values]):
                raise InputError(f"{file.name}, line {line}, <vehicle>: no attribute {missing[0]!r}")
            rows.append((line, time, *map(values.get, ATTRIBUTES)))

    _parse(file, start, comment=comments.append)
    if not rows:
        raise InputError(f"{file.name}: the file holds no <vehicle> element")
    lines, time_cells, *others = zip(*rows, strict=True)
    table = {"time": cells.seconds(pa.array(time_cells, pa.string()))}
    for name, column in zip(ATTRIBUTES, others, strict=True):
        texts = pa.array(column, pa.string())
        table[name] = cells.texts(texts) if name in ("id", "lane", "type") else cells.numbers(texts, ".")
    options = dict(re.findall(r'<([\w.-]+) value="([^"]*)"', " ".join(comments[:2])))
    return pa.table(table).to_pandas().set_axis(np.array(lines)), options


def read_types(file: InputFile) -> pd.DataFrame:
    """The length, width and class of each vehicle type, with SUMO's default one."""
    types = {"DEFAULT_VEHTYPE": (*SIZES["passenger"], "passenger")}

    def start(tag: str, values: dict[str, str], line: int) -> None:
        if tag == "vType":
            kind = values.get("vClass", "passenger")
            length, width = SIZES.get(kind, (np.nan, np.nan))
            try:
                types[values["id"]] = (
                    float(values.get("length", length)),
                    float(values.get("width", width)),
                    kind,
                )
            except (KeyError, ValueError) as error:
                raise InputError(
                    f"{file.name}, line {line}, <vType>: expected an id, and sizes in metres"
                ) from error

    _parse(file, start)
    return pd.DataFrame.from_dict(types, "index", columns=["length", "width", "class"])


def _parse(
    file: InputFile,
    start: Callable[[str, dict[str, str], int], None],
    *,
    comment: Callable[[str], None] | None = None,
    until: Callable[[], bool] = lambda: False,
) -> None:
    def refuse_doctype(*_: object) -> None:
        raise NotTrajectoriesError(
            f"{file.name}: expected SUMO's <{OUTPUT}>, found a document type declaration"
        )

    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, values: start(tag, values, parser.CurrentLineNumber)
    parser.StartDoctypeDeclHandler, parser.CommentHandler = refuse_doctype, comment
    try:
        with open_bytes(file) as content:
            while block := content.read(1 << 12):
                parser.Parse(block)
                if until():
                    return
                if content.tell() % (1 << 22) == 0:
                    check_size(file.name, content.tell())
            parser.Parse(b"", True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        where = f"{file.name}, line {parser.CurrentLineNumber}"
        raise InputError(f"{where}: the XML is damaged or cut short ({str(error).split(':')[0]})") from error
