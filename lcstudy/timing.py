"""Where a lane change starts and ends."""

import numpy as np
import pandas as pd

from lcstudy.lane_changes import windows
from lcstudy.trajectories import Trajectories

SHORTEST, LONGEST = 2.5, 7.5  # s on each side of the crossing, so that a change lasts 5 to 15 s
AT_REST = 0.1  # m/s sideways, averaged over AVERAGING seconds
AVERAGING = 2.0
FURTHEST = 0.75  # lanes from the crossing; beyond it lies another lane change
SLOWEST = 1.0  # m/s at the start; models that scale the starting speed need one
HALF_CHANGE = 3.0  # s, the least that one side of a change can be taken to need


def delimit(trajectories: Trajectories, events: pd.DataFrame) -> pd.DataFrame:
    """Add ``start`` and ``end``, in seconds from the crossing, and drop the events that their track cuts.

    Going outwards from the crossing, each is the first time after SHORTEST at which the vehicle has
    stopped moving towards the new lane, or is FURTHEST from the line, or else LONGEST. A vehicle that
    starts under SLOWEST is dropped, and so is one whose lateral position cannot be trusted throughout.
    """
    offsets = np.arange(round(10 * SHORTEST), round(10 * LONGEST) + 1) / 10
    towards = np.where(events["direction"] == "right", 1, -1)[:, None]
    limits = {}
    for name, side in (("start", -offsets), ("end", offsets)):
        early, late = (
            windows(trajectories, events["row"], "across", side + shift * AVERAGING) for shift in (-0.5, 0.5)
        )
        velocity = towards * (late - early) / AVERAGING
        moved = np.diff(windows(trajectories, events["row"], "across", np.append(0, side)), axis=1).cumsum(
            axis=1
        )
        beyond = np.abs(moved) > FURTHEST * events[["lane_width"]].to_numpy(float)
        stop = ((velocity < AT_REST) | beyond | np.isnan(velocity) | (offsets == LONGEST)).argmax(axis=1)
        limits[name] = np.where(np.isnan(velocity[np.arange(len(events)), stop]), np.nan, side[stop])
    events = events.assign(**limits).dropna(subset=["start", "end"])
    during = np.linspace(-LONGEST, LONGEST, 151).round(1)
    untrusted = np.isnan(windows(trajectories, events["row"], "across", during))
    untrusted &= (events[["start"]].to_numpy() <= during) & (during <= events[["end"]].to_numpy())
    events = events[~untrusted.any(axis=1)]
    starting = windows(trajectories, events["row"], "speed", events[["start"]].to_numpy())[:, 0]
    return events[starting >= SLOWEST].reset_index(drop=True)
