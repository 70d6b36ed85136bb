"""Time gaps and relative speeds through a lane change, after Zhang, Talebpour, Mahmassani and Hamdar (2025)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lcstudy.lane_changes import find_lane_changes, windows
from lcstudy.trajectories import Trajectories

WINDOW = np.arange(-30, 30) / 10  # s from the crossing
REACH = 500.0  # m
CRAWL = 1.0  # m/s; a time gap has no limit as speed falls to zero


@dataclass(frozen=True, eq=False)
class GapSeries:
    """Lane changes at the times WINDOW. The paired arrays are shaped (2, events, 60): lead, then lag."""

    events: pd.DataFrame
    speed: np.ndarray  # m/s, shaped (events, 60)
    gaps: np.ndarray  # s
    relative_speeds: np.ndarray  # m/s
    counts: dict[str, int]  # lane changes left after each rule, then those that the two repairs touched


def gap_series(trajectories: Trajectories) -> GapSeries:
    """Equations 1 to 4 for the main-line changes whose leader and follower are seen throughout.

    The neighbours are those at the crossing. While one is alongside, its gap is zero, and speeds
    under CRAWL count as CRAWL.
    """
    events = find_lane_changes(trajectories).events.query("kind == 'main'")
    counts = {"main-line changes": len(events)}
    events = events[(events["lead_gap"] <= REACH) & (events["lag_gap"] <= REACH)]
    counts[f"with a leader and a follower within {REACH:g} m"] = len(events)
    along, speed, length = (
        np.array(
            [
                windows(trajectories, events[who], column, WINDOW)
                for who in ("leader_row", "row", "follower_row")
            ]
        )
        for column in ("along", "speed", "length")
    )
    whole = np.isfinite(along + speed).all(axis=(0, 2))
    along, speed, length = along[:, whole], speed[:, whole], length[:, whole]
    space = along[:2] - length[:2] - along[1:]
    counts["with all three in view for 6 s"] = int(whole.sum())
    counts["of those, with a neighbour alongside at some time"] = int((space < 0).any(axis=(0, 2)).sum())
    counts[f"of those, under {CRAWL:g} m/s at some time"] = int((speed[1:] < CRAWL).any(axis=(0, 2)).sum())
    gaps = np.maximum(space, 0) / np.maximum(speed[1:], CRAWL)
    return GapSeries(events[whole].reset_index(drop=True), speed[1], gaps, speed[:2] - speed[1:], counts)
