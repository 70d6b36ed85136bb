"""The NGSIM freeway trajectories: feet, 10 Hz, front centre, Local_X from the left edge."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from lcstudy.errors import InputError
from lcstudy.io import checksum, text
from lcstudy.io.checks import drop_duplicates, holds_every_vehicle
from lcstudy.io.ngsim_sites import PERIODS, UNKNOWN_SITE, describe_site, infer_lanes
from lcstudy.trajectories import FOOT, STATED, Recording, Source, Trajectories, tabulate

TIME_STEP = 0.1
ORIGINAL_ORDER = [
    *["Vehicle_ID", "Frame_ID", "Total_Frames", "Global_Time", "Local_X", "Local_Y", "Global_X", "Global_Y"],
    *["v_Length", "v_Width", "v_Class", "v_Vel", "v_Acc", "Lane_ID"],
    *["Preceding", "Following", "Space_Headway", "Time_Headway"],
]
REQUIRED = ["Vehicle_ID", "Frame_ID", "Local_X", "Local_Y"]
IDS = {
    "Vehicle_ID": "vehicle",
    "Frame_ID": "frame",
    "Lane_ID": "lane",
    "Preceding": "stated_leader",
    "Following": "stated_follower",
}
IN_FEET = {
    "Local_Y": "along",
    "Local_X": "across",
    "v_Vel": "speed",
    "v_Length": "length",
    "v_Width": "width",
    "Space_Headway": "stated_spacing",
}
USED = [*IDS, *IN_FEET, "Global_Time", "Int_ID"]
SELECTION = "-selection"


def read_ngsim(files: Sequence[Path]) -> Trajectories:
    """Read NGSIM text files as one data set. Files may split a period, repeat rows or mix periods."""
    notes: list[str] = []
    sources, site_of = [], {}
    alike = defaultdict(list)  # files with the same columns may be parts of one whole
    for number, path in enumerate(files):
        table = _read_table(path, notes)
        sources.append(Source(path.name, checksum(path), len(table)))
        for period, site, rows in _periods(table, path, notes):
            site_of[period] = site
            samples = _convert(rows).assign(file=np.int32(number))
            alike[period, tuple(samples.columns)].append(samples)

    pieces, inferred, duplicates = defaultdict(list), set(), 0
    for (period, _), parts in alike.items():
        samples, dropped = drop_duplicates(parts, files)
        duplicates += dropped
        every_vehicle, evidence = holds_every_vehicle(samples)
        name = period if every_vehicle else period + SELECTION
        notes.append(f"{name}: {evidence}")
        pieces[period].append(samples.assign(selection=not every_vehicle))

    tables = []
    for period, parts in sorted(pieces.items()):
        # A row held both by a whole recording and by a selection stays with the whole.
        parts.sort(key=lambda part: (part["selection"].iloc[0], -part.shape[1]))
        samples, dropped = drop_duplicates(parts, files) if len(parts) > 1 else (parts[0], 0)
        duplicates += dropped
        for selection, rows in samples.groupby("selection"):
            name = period + SELECTION * bool(selection)
            lanes = rows.get("lane", pd.Series(np.nan, rows.index))
            if lanes.isna().any():
                guess = infer_lanes(site_of[period], rows["along"].to_numpy(), rows["across"].to_numpy())
                lanes = lanes.where(lanes.notna(), guess)
                inferred.add(name)
                notes.append(f"{name}: no Lane_ID, so lanes are inferred from lateral position")
            tables.append((name, site_of[period], rows.assign(lane=lanes.astype(np.int64))))

    lanes_at: dict[str, set[int]] = defaultdict(set)
    for _, site, rows in tables:
        lanes_at[site] |= set(rows["lane"].unique())
    recordings = {
        name: Recording(
            name,
            describe_site(site, lanes_at[site]),
            TIME_STEP,
            not rows["selection"].iloc[0],
            name in inferred,
        )
        for name, site, rows in tables
    }
    names = pd.CategoricalDtype(sorted(recordings))
    samples = pd.concat(
        [rows.assign(recording=pd.Series(name, rows.index, names)) for name, _, rows in tables]
    )
    rows = tabulate(samples, recordings.values())
    if jumps := rows["track"].nunique() - rows.groupby(["recording", "vehicle"]).ngroups:
        notes.append(f"tracks are cut at {jumps:,} jump(s) in time")
    return Trajectories(rows, recordings, tuple(sources), duplicates, tuple(notes))


def _read_table(path: Path, notes: list[str]) -> pd.DataFrame:
    """The columns that we use, under NGSIM's names and in its units, checked."""
    layout = text.sniff(path, set(map(text.plain_name, ORIGINAL_ORDER)))
    if layout.title_lines:
        notes.append(f"{path.name}: skipped {layout.title_lines} line(s) of text above the table")
    if layout.header is None and layout.width != len(ORIGINAL_ORDER):
        raise InputError(
            f"{path}, line {layout.first_line}: expected a header or NGSIM's {len(ORIGINAL_ORDER)} freeway "
            f"columns, found {layout.width} columns without names"
        )
    header = layout.header or tuple(map(text.plain_name, ORIGINAL_ORDER))
    in_header = f"{path}, line {layout.first_line - 1}"
    columns = {name: header.index(text.plain_name(name)) for name in USED if text.plain_name(name) in header}
    if missing := [name for name in REQUIRED if name not in columns]:
        raise InputError(
            f"{in_header}: no column {', '.join(missing)}; an NGSIM file needs {', '.join(REQUIRED)}"
        )
    if twice := [name for name in columns if header.count(text.plain_name(name)) > 1]:
        raise InputError(f"{in_header}: the column {twice[0]} appears twice")

    table = text.read_columns(layout, columns)
    table = table[[name for name in table if name in REQUIRED or table[name].notna().any()]]
    _check_values(table, path)
    for name, empty in table.isna().sum().items():
        if empty:
            outcome = "taken from positions" if name == "v_Vel" else "left unknown"
            notes.append(f"{path.name}: {empty:,} empty {name} cell(s), {outcome}")
    if "v_Vel" not in table:
        notes.append(f"{path.name}: no v_Vel, so speeds are taken from positions")
    return table


def _check_values(table: pd.DataFrame, path: Path) -> None:
    def refuse(wrong: pd.Series, cause: str) -> None:
        if wrong.any():
            raise InputError(f"{path}, line {wrong.idxmax()}, column {wrong.name}: {cause}")

    if "Int_ID" in table:
        refuse(table["Int_ID"].notna(), "an arterial site with intersections; only freeways can be analysed")
    for name in table.columns.intersection([*REQUIRED, "Lane_ID", "Global_Time"]):
        refuse(table[name].isna(), "the cell is empty")
    for name in table.columns.intersection(list(IDS)):
        refuse((table[name] % 1 > 0) | (table[name].abs() > 2**53), "expected a whole number")

    # No car is under 3.2 ft wide, and no vehicle over 3.2 m.
    narrow = "v_Width" in table and 0 < table["v_Width"].median() < 2.7 and table["v_Width"].max() < 3.2
    if narrow and table["Vehicle_ID"].nunique() >= 5 and table["Local_X"].max() < 35:
        raise InputError(f"{path}, column v_Width: the values look like metres; NGSIM's columns hold feet")


def _periods(table: pd.DataFrame, path: Path, notes: list[str]) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Split a table by period, giving each one's name, site and rows."""
    if "Global_Time" not in table:
        notes.append(f"{path.name}: no Global_Time, so the file is taken as one period at an unknown site")
        yield path.name.split(".")[0] or path.name, UNKNOWN_SITE, table
        return
    origin = (table["Global_Time"] - 1000 * TIME_STEP * table["Frame_ID"]).round()
    # A vehicle id returns once per period at most, so many origins for one id mean a broken clock.
    unknown = origin[~origin.isin(PERIODS)]
    per_vehicle = unknown.groupby(table["Vehicle_ID"]).agg(["nunique", "size"])
    broken = per_vehicle[(per_vehicle["nunique"] > 1) & (per_vehicle["nunique"] > per_vehicle["size"] / 5)]
    if len(broken):
        line = (table["Vehicle_ID"] == broken.index[0]).idxmax()
        raise InputError(
            f"{path}, from line {line}: Global_Time of vehicle {broken.index[0]:.0f} does not advance by "
            "100 ms per Frame_ID; a spreadsheet may have rounded the times, or the frames were renumbered"
        )
    for start, rows in table.groupby(origin):
        if period := PERIODS.get(int(start)):
            yield period.name, period.site, rows
        else:
            notes.append(
                f"{path.name}: ngsim-{start:.0f} is no official period; all its lanes count as main line"
            )
            yield f"ngsim-{start:.0f}", UNKNOWN_SITE, rows


def _convert(table: pd.DataFrame) -> pd.DataFrame:
    samples = pd.DataFrame({ours: table[name] for name, ours in IDS.items() if name in table})
    samples = samples.astype({"vehicle": np.int64, "frame": np.int64})
    for name, ours in IN_FEET.items():
        if name in table:
            samples[ours] = table[name] * FOOT
    for name in samples.columns.intersection([*STATED, "length", "width"]):
        samples[name] = samples[name].where(samples[name] > 0)  # NGSIM writes 0 for none
    return samples.rename_axis("line").reset_index()
