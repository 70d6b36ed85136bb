"""Recorded lane changes in the form that a driver model trains on."""

import numpy as np
import pandas as pd

from lcstudy.lane_changes import find_lane_changes, windows
from lcstudy.manoeuvres import delimit, motions
from lcstudy.methods.hmm import STEP
from lcstudy.methods.selection import Surroundings
from lcstudy.trajectories import Trajectories


def lane_change_trials(trajectories: Trajectories) -> pd.DataFrame:
    """The completed main-line changes, with the columns ``trial`` and ``surroundings`` added.

    A trial is as `DriverModel.fit` takes it. The surroundings are None unless the new lane's leader and
    follower are in view at the start. A ``driver`` column in the data is passed on.
    """
    events = find_lane_changes(trajectories).events.query("kind == 'main' and outcome == 'completed'")
    events = delimit(trajectories, events)
    trials = [
        np.column_stack(
            [motion.speed, (motion.across - motion.across[0]) * (1 if direction == "left" else -1)]
        )
        for motion, direction in zip(
            motions(trajectories, events, step=STEP), events["direction"], strict=True
        )
    ]
    along, speed = (
        np.hstack(
            [
                windows(trajectories, events[who], column, events[["start"]].to_numpy())
                for who in ("row", "old_leader_row", "leader_row", "follower_row")
            ]
        )
        for column in ("along", "speed")
    )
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
