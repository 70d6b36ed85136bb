"""Recorded lane changes in the form that a driver model trains on."""

from functools import lru_cache

import numpy as np
import pandas as pd

from lcstudy.lane_changes import find_lane_changes, speed_windows, windows
from lcstudy.papers.nishiwaki2008.hmm import STEP
from lcstudy.papers.nishiwaki2008.selection import Surroundings
from lcstudy.timing import delimit
from lcstudy.trajectories import Trajectories


@lru_cache(maxsize=16)
def completed_changes(trajectories: Trajectories) -> pd.DataFrame:
    """Those on the main line. Every fork starts from them."""
    return find_lane_changes(trajectories).events.query("kind == 'main' and outcome == 'completed'")


def lane_change_trials(trajectories: Trajectories, *, margin: float = 0.0) -> pd.DataFrame:
    """The completed main-line changes, with the columns ``trial`` and ``surroundings`` added.

    A trial is as `DriverModel.fit` takes it. It covers the sideways move, and ``margin`` seconds before and after
    as far as the track allows. The surroundings are None unless the new lane's leader and follower are in view at
    the start. A ``driver`` column in the data is passed on.
    """
    events = delimit(trajectories, completed_changes(trajectories))
    extra = np.arange(1, round(10 * margin) + 1) / 10
    for limit, side in (("start", -1), ("end", 1)):
        known = np.isfinite(
            windows(trajectories, events["row"], "across", events[[limit]].to_numpy() + side * extra)
        )
        events[limit] += side * np.logical_and.accumulate(known, axis=1).sum(axis=1) / 10
    trials = trials_of(trajectories, events)
    start, vehicles = events[["start"]].to_numpy(), ("row", "old_leader_row", "leader_row", "follower_row")
    along = np.hstack([windows(trajectories, events[who], "along", start) for who in vehicles])
    speed = np.hstack([speed_windows(trajectories, events[who], start) for who in vehicles])
    surroundings = [
        Surroundings(np.nan_to_num(x[1:] - x[0], nan=np.inf), np.nan_to_num(v[1:]), width)
        if np.isfinite(x[2:] + v[2:]).all()
        else None
        for x, v, width in zip(along, speed, events["lane_width"], strict=True)
    ]
    if "driver" in trajectories.rows:
        events["driver"] = trajectories.rows["driver"].to_numpy()[events["row"]]
    return events.assign(
        trial=pd.Series(trials, dtype=object), surroundings=pd.Series(surroundings, dtype=object)
    )


def trials_of(trajectories: Trajectories, events: pd.DataFrame) -> list[np.ndarray]:
    """Each event's trial, from its ``start`` to its ``end`` (s from the crossing). Moves to the right are mirrored."""
    start, end = events[["start"]].to_numpy(float), events[["end"]].to_numpy(float)
    offsets = start + np.arange(0, (end - start).max(initial=0) + STEP, STEP)
    across = windows(trajectories, events["row"], "across", offsets)
    lateral = (across - across[:, :1]) * np.where(events[["direction"]] == "left", 1, -1)
    both = np.stack([speed_windows(trajectories, events["row"], offsets), lateral], axis=2)
    return [trial[:count] for trial, count in zip(both, (offsets <= end + 1e-9).sum(axis=1), strict=True)]
