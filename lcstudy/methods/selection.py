"""Judging generated lane changes, after Nishiwaki et al. (2008). Trials are as in `hmm`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from lcstudy.methods.dtw import accumulate
from lcstudy.methods.hmm import STEP, DriverModel, distance_travelled

THRESHOLDS = np.array([4.0, 10.0, 10.0])  # m, Table II


@dataclass(frozen=True, eq=False)
class Surroundings:
    """At the start: the old lane's leader V1, and the new lane's leader V2 and follower V3."""

    ahead: np.ndarray  # m ahead of the vehicle; negative if behind, infinite if there is none
    speeds: np.ndarray  # m/s, taken as constant
    lane_width: float  # m


def paper_labels(passing_distance: np.ndarray, lateral: np.ndarray) -> slice | None:
    """From where a vehicle in the new lane last draws level before the move, to the least lateral position."""
    end = int(np.nanargmin(lateral))
    halfway = int(np.argmax(lateral < (np.nanmax(lateral[: end + 1]) + lateral[end]) / 2))
    level = np.flatnonzero((passing_distance[:halfway] < 0) & (passing_distance[1 : halfway + 1] >= 0))
    return slice(int(level[-1]) + 1, end + 1) if len(level) else None


def penalty(trial: np.ndarray, around: Surroundings) -> float:
    """Equations 11 to 17: the share of samples too near any of the three neighbours.

    The paper's Equation 16 puts V3 on the wrong side. Both V2 and V3 are at minus one lane width.
    """
    speed, lateral = trial.T
    apart = (
        around.ahead[:, None]
        + around.speeds[:, None] * STEP * np.arange(len(trial))
        - distance_travelled(speed)
    )
    beside = lateral + around.lane_width * np.array([[0], [1], [1]])
    return float((apart**2 + beside**2 <= THRESHOLDS[:, None] ** 2).any(axis=0).mean())


def select(model: DriverModel, durations: np.ndarray, penalties: Sequence[float]) -> int:
    """Equation 18. Among equal penalties, the candidate whose state durations are the most usual wins."""
    unusual = ((durations - model.durations.mean(axis=0)) ** 2 / (model.durations.var(axis=0) + 1)).sum(
        axis=1
    )
    return int(np.lexsort([unusual.round(9), np.round(penalties, 9)])[0])


def positions(trial: np.ndarray) -> np.ndarray:
    return np.column_stack([distance_travelled(trial[:, 0]), trial[:, 1]])


def dtw_cost(reference: np.ndarray, generated: np.ndarray) -> float:
    """Equation 19, between two arrays of `positions`: squared differences over the reference's power."""
    root_power = np.sqrt((reference**2).sum(axis=0))
    cost = cdist(reference / root_power, generated / root_power, "sqeuclidean")
    return float(accumulate(cost)[-1, -1] / (len(reference) + len(generated) - 1))
