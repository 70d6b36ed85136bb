"""A vehicle's motion through a lane change, and attempts that turn back, as Rahman et al. (2023) take them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from lcstudy.lane_changes import windows
from lcstudy.timing import LONGEST
from lcstudy.trajectories import Trajectories

HALF_CAR, HOME = 0.9, 1.5  # m from the lane line: a car's side touches it, and the car is back in its lane


@dataclass(frozen=True, eq=False)
class Motion:
    """One vehicle from the start of a lane change to its end."""

    time: np.ndarray  # s from the start
    along: np.ndarray  # m
    across: np.ndarray  # m
    speed: np.ndarray  # m/s
    crossing: float  # s from the start


def motions(trajectories: Trajectories, events: pd.DataFrame, *, step: float = 0.1) -> list[Motion]:
    """Each delimited event's motion, with one sample every ``step`` seconds."""
    time = np.arange(0, 2 * LONGEST + step, step)
    offsets = events[["start"]].to_numpy() + time
    columns = [windows(trajectories, events["row"], name, offsets) for name in ("along", "across", "speed")]
    counts = (offsets <= events[["end"]].to_numpy() + 1e-9).sum(axis=1)
    return [
        Motion(time[:count], along[:count], across[:count], speed[:count], -start)
        for count, start, along, across, speed in zip(counts, events["start"], *columns, strict=True)
    ]


def find_approaches(
    trajectories: Trajectories, changes: pd.DataFrame, *, line: float | None = None
) -> pd.DataFrame:
    """Attempts at the same move as ``changes`` that turned back before the crossing, at their nearest point.

    The vehicle's side touches the lane line, and it is well inside its own lane at some time in the
    LONGEST seconds both before and after, without a lane change in between. The line is at ``line`` metres,
    or else where the ``changes`` cross it.
    """
    rows, like = trajectories.rows, changes.iloc[0]
    across = trajectories.trusted_across()
    line = np.nanmean(across[changes["row"]]) if line is None else line
    away = np.nan_to_num((across - line) * (1 if like["direction"] == "left" else -1), nan=-np.inf)
    reach = round(LONGEST / min(recording.time_step for recording in trajectories.recordings.values()))
    nearest = (away == minimum_filter1d(away, 2 * reach + 1)) & (away < HALF_CAR) & (away > -HALF_CAR)
    crossed = np.zeros(len(rows), bool)
    crossed[changes["row"]] = True
    found = pd.Series(np.flatnonzero(nearest & ~maximum_filter1d(crossed, 2 * reach + 1)))
    found = found[found.diff().fillna(np.inf) > reach]  # a stopped vehicle is equally near for many rows
    offsets = np.linspace(0, LONGEST, 16)
    home = np.ones(len(found), bool)
    for side in (-offsets, offsets):
        distance = np.abs(windows(trajectories, found, "across", side) - line)
        home &= ((distance > HOME) & (windows(trajectories, found, "lane", side) == like["from_lane"])).any(
            axis=1
        )
    same = like[["from_lane", "to_lane", "direction", "site", "lane_width"]].to_dict()
    approaches = rows.iloc[found[home]][["recording", "vehicle", "time", "track"]]
    return approaches.assign(row=approaches.index, outcome="aborted", follower_row=-1, **same).reset_index(
        drop=True
    )
