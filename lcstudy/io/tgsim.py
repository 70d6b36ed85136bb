"""The TGSIM motorway trajectories: metres, 10 Hz, vehicle centres in the coordinates of an aerial image."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from lcstudy.errors import InputError
from lcstudy.io import road
from lcstudy.io.clock import read_clock
from lcstudy.io.part import Part, check_cells, drop_empty_columns
from lcstudy.io.text import Layout, read_columns

REQUIRED = ["id", "time", "xloc_kf", "yloc_kf", "lane_kf"]
NAMES = [*REQUIRED, "speed_kf", "length_smoothed", "width_smoothed", "run_index"]
I294_MAIN_LANES = (2, 3, 4, 5, -2, -3, -4, -5)
SETTLING = 30  # samples on either side of a lane switch that are not lane keeping
WORST_FIT = 1.5  # m, RMS of lane keepers about their lanes
SETTINGS = ()


def recognises(layout: Layout) -> bool:
    return layout.has("xloc_kf") or layout.has("yloc_kf")


def read(layouts: Sequence[Layout], notes: list[str]) -> Iterator[Part]:
    """A run's centre line is fitted once, to all the files that hold a piece of it."""
    tables = [_read_table(layout).assign(file=number) for number, layout in enumerate(layouts)]
    sites = pd.Series([_site(layout) for layout in layouts])
    table = pd.concat(tables).rename_axis("line").reset_index()
    for (site, run), rows in table.groupby([table["file"].map(sites), "run_index"]):
        name = re.sub(r"[-/]", "", site).replace(" ", "-").lower() + f"-run{run:.0f}"
        rows = _fill_positions(rows.sort_values(["id", "time"], kind="stable"), name, notes)
        if rows.empty:
            continue
        file = layouts[rows["file"].iloc[0]].file
        clock = read_clock(file, rows["id"], rows["time"].set_axis(rows["line"]))
        rows = rows.assign(frame=clock.frame.to_numpy(), time=clock.time.to_numpy())
        plan = rows[["xloc_kf", "yloc_kf"]].to_numpy()
        axis = road.main_axis(rows["id"], plan, rows["time"])
        signs = road.travel_sign(rows["id"], plan @ axis, rows["time"], rows["lane_kf"])
        for sign in np.unique(signs):
            recording = name + ("" if np.ptp(signs) == 0 else "-up" if sign > 0 else "-down")
            samples = _samples(rows[signs == sign], sign * axis, f"{file.name}, run {run:.0f}")
            for number, part in samples.groupby("file"):
                main = I294_MAIN_LANES if site.startswith("I-294") else None
                part = part.drop(columns="file").set_index("line")
                yield Part(
                    layouts[number].file,
                    recording,
                    site,
                    clock.step,
                    part,
                    clock.simultaneous,
                    main_lanes=main,
                )
    notes.append(
        "TGSIM: along and across come from a centre line fitted per run; higher lane numbers are taken as right"
    )


def _site(layout: Layout) -> str:
    """The files name no site, but their last columns differ. Only its name tells I-294 L2 from L1."""
    if layout.has("acc"):
        return "I-294 L2" if re.search(r"(?<![a-z])l2(?!\d)", layout.file.label.lower()) else "I-294"
    return "I-90/94" if layout.has("av") else "I-395" if not layout.has("run_index") else "TGSIM"


def _read_table(layout: Layout) -> pd.DataFrame:
    table = read_columns(layout, layout.find(NAMES, required=REQUIRED, kind="a TGSIM file"))
    table = drop_empty_columns(table, keep=REQUIRED)
    check_cells(
        layout.file,
        table,
        filled=["id", "time", "lane_kf", "run_index"],
        whole=["id", "lane_kf", "run_index"],
    )
    return table.reindex(columns=NAMES).fillna({"run_index": 1})


def _fill_positions(rows: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """The official files have empty coordinates. Dropping such a row would hide a neighbour, so fill it.

    A missing y follows the vehicle's lane at its x, at the offset that the vehicle has before and after.
    """
    x, y = rows["xloc_kf"], rows["yloc_kf"]
    if (missing := y.isna() & x.notna()).any() and x.std() > y.std():
        lane_line = pd.Series(np.nan, rows.index)
        for _, lane in rows[x.notna()].groupby("lane_kf"):
            known = lane[["xloc_kf", "yloc_kf"]].dropna()
            if len(known):
                means = known.groupby(known["xloc_kf"] // 10).mean()
                lane_line[lane.index] = np.interp(
                    lane["xloc_kf"], means["xloc_kf"], means["yloc_kf"], left=np.nan, right=np.nan
                )
        offset = (
            (y - lane_line)
            .groupby(rows["id"])
            .transform(lambda each: each.interpolate(limit_direction="both"))
        )
        rows = rows.assign(yloc_kf=y.fillna(lane_line + offset.fillna(0)))
        notes.append(
            f"{name}: {rows['yloc_kf'][missing].count():,} empty yloc_kf cell(s) filled from the lane's course"
        )
    located = rows.dropna(subset=["xloc_kf", "yloc_kf"])
    if len(located) < len(rows):
        notes.append(f"{name}: {len(rows) - len(located):,} row(s) without a position left out")
    return located


def _samples(rows: pd.DataFrame, axis: np.ndarray, where: str) -> pd.DataFrame:
    plan, lane = rows[["xloc_kf", "yloc_kf"]].to_numpy(), rows["lane_kf"]
    switch = (lane.diff() != 0) & (rows["id"].diff() == 0)
    keeping = (switch.rolling(2 * SETTLING, center=True, min_periods=1).sum() == 0).to_numpy()
    # In an image y points down, so this normal is to the driver's right; the lane numbers may overrule it.
    along, across = road.straighten(plan @ axis, plan @ [-axis[1], axis[0]], lane.to_numpy(), keeping)
    centres = pd.Series(across).groupby(lane.to_numpy()).median()
    if (
        keeping.any()
        and (misfit := np.sqrt(np.mean((across - centres[lane].to_numpy())[keeping] ** 2))) > WORST_FIT
    ):
        raise InputError(
            f"{where}: the lanes do not run side by side along one road (they stray by {misfit:.1f} m)"
        )
    if lane.abs().nunique() > 1 and np.cov(lane.abs(), centres[lane])[0, 1] < 0:
        across = -across
    samples = {
        "vehicle": rows["id"].astype(np.int64),
        "along": along + rows["length_smoothed"].fillna(0) / 2,
        "across": across - np.quantile(across, 0.001) + 1,  # near the left edge, as in NGSIM
        "lane": lane,
        "speed": rows["speed_kf"],
        "length": rows["length_smoothed"],
        "width": rows["width_smoothed"],
    }
    return rows[["file", "line", "frame", "time"]].assign(**samples)
