"""The excerpt: a committed list of US-101 vehicles and frames, and the cut that it defines."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from lcstudy.errors import InputError, NotTrajectoriesError
from lcstudy.io import ngsim, text
from lcstudy.io.files import InputFile, bundled, replacing
from lcstudy.io.ngsim_sites import PERIODS
from lcstudy.io.unpack import unpack

COLUMNS = {
    "scene": ngsim.ORIGINAL_ORDER,
    "lane-changers": [*ngsim.ORIGINAL_ORDER[:6], "v_Vel", "v_Acc", "Space_Headway", "Time_Headway"],
}
WHOLE_NUMBERS = [*ngsim.IDS, "Total_Frames", "Global_Time", "v_Class"]
VEHICLES_PER_QUERY = 40  # keeps the address short


def vehicle_list() -> pd.DataFrame:
    """One row per vehicle: period, part, vehicle, first_frame, last_frame, and the period's clock origin."""
    listed = pd.read_csv(bundled("data/excerpt-vehicles.csv"))
    return listed.assign(
        origin=listed["period"].map({period.name: origin for origin, period in PERIODS.items()})
    )


def queries() -> Iterator[str]:
    """Portal conditions that together match the excerpt's rows."""
    clauses = [
        f"(vehicle_id = {each.vehicle} AND global_time between {each.origin + 100 * each.first_frame} "
        f"and {each.origin + 100 * each.last_frame})"
        for each in vehicle_list().itertuples()
    ]
    for start in range(0, len(clauses), VEHICLES_PER_QUERY):
        yield f"location = 'us-101' AND ({' OR '.join(clauses[start : start + VEHICLES_PER_QUERY])})"


def cut_excerpt(files: Sequence[InputFile], folder: Path) -> None:
    """Write the excerpt's three files into ``folder``, which must not exist, if ``files`` hold all of its rows."""
    listed = vehicle_list().rename(columns={"vehicle": "Vehicle_ID"})
    found = []
    for table in _ngsim_tables(files):
        table = table.assign(origin=table["Global_Time"] - 100 * table["Frame_ID"])
        rows = table[table["Vehicle_ID"].isin(listed["Vehicle_ID"])].merge(
            listed, on=["origin", "Vehicle_ID"]
        )
        found.append(rows[rows["Frame_ID"].between(rows["first_frame"], rows["last_frame"])])
    keys = ["period", "Vehicle_ID", "Frame_ID"]
    rows = pd.concat(found).drop_duplicates(keys).sort_values(keys) if found else pd.DataFrame()
    if len(rows) != (expected := (listed["last_frame"] - listed["first_frame"] + 1).sum()):
        raise InputError(
            f"{files[0].name}: expected the excerpt's {expected:,} rows of US-101, found {len(rows):,} of them"
        )
    with replacing(folder) as partial:
        partial.mkdir()
        for (period, part), piece in rows.astype(dict.fromkeys(WHOLE_NUMBERS, "Int64")).groupby(
            ["period", "part"]
        ):
            piece[COLUMNS[part]].to_csv(
                partial / f"{period}-{part}.csv.gz", index=False, compression={"method": "gzip", "mtime": 0}
            )


def _ngsim_tables(files: Sequence[InputFile]) -> Iterator[pd.DataFrame]:
    with tempfile.TemporaryDirectory(prefix="lcstudy-") as scratch:
        for file in (member for packed in files for member in unpack(packed, Path(scratch), [])):
            try:
                layout = text.sniff(file, ngsim.NAMES)
            except NotTrajectoriesError:
                continue
            layout = layout if layout.header else layout.named(ngsim.HEADERLESS.get(layout.width, []))
            if all(map(layout.has, ngsim.ORIGINAL_ORDER)):
                yield text.read_columns(layout, layout.find(ngsim.ORIGINAL_ORDER, required=[], kind="NGSIM"))
