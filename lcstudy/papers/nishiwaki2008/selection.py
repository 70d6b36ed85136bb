"""Judging generated lane changes, after Nishiwaki et al. (2008). Trials are as in `hmm`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from lcstudy.numerics.dtw import accumulate
from lcstudy.numerics.jit import compiled
from lcstudy.papers.nishiwaki2008.hmm import STEP, DriverModel, distance_travelled

THRESHOLDS = np.array([4.0, 10.0, 10.0])  # m, Table II


@dataclass(frozen=True, eq=False)
class Surroundings:
    """At the start: the old lane's leader V1, and the new lane's leader V2 and follower V3."""

    ahead: np.ndarray  # m ahead of the vehicle; negative if behind, infinite if there is none
    speeds: np.ndarray  # m/s, taken as constant
    lane_width: float  # m


@dataclass(frozen=True, eq=False)
class Paths:
    """Many trials side by side, one per column, so that all are judged at once. Short ones hold their last values."""

    along: np.ndarray  # m
    lateral: np.ndarray  # m
    lengths: np.ndarray

    @classmethod
    def of(cls, trials: Sequence[np.ndarray]) -> "Paths":
        lengths = np.array([len(trial) for trial in trials])
        rows = np.cumsum(lengths) - lengths + np.minimum(np.arange(lengths.max())[:, None], lengths - 1)
        speed, lateral = (column[rows] for column in np.vstack(trials).T)
        return cls(STEP * (np.cumsum(speed, axis=0) - speed), lateral, lengths)

    def faster_by(self, speed: float) -> "Paths":
        return Paths(self.along + speed * self._time, self.lateral, self.lengths) if speed else self

    def positions(self, number: int) -> np.ndarray:
        return np.column_stack([self.along[:, number], self.lateral[:, number]])[: self.lengths[number]]

    def penalties(self, around: Surroundings) -> np.ndarray:
        """Each one's `penalty`."""
        beside = around.lane_width * np.array([0.0, 1, 1])
        ahead, speeds = np.array([around.ahead, around.speeds], float)
        others, reach = ahead + speeds * self._time, np.asarray(THRESHOLDS, float)
        return _count_too_near(self.along, self.lateral, self.lengths, others, beside, reach) / self.lengths

    def dtw_costs(self, reference: np.ndarray) -> np.ndarray:
        """Each one's `dtw_cost`."""
        root_power = np.sqrt((reference**2).sum(axis=0))
        totals = _warp_all(reference / root_power, self.along / root_power[0], self.lateral / root_power[1])
        return totals[self.lengths, np.arange(len(self.lengths))] / (len(reference) + self.lengths - 1)

    def least_dtw_cost(self, reference: np.ndarray) -> float:
        """The least of `dtw_costs`, in a fraction of the time."""
        weights = 1 / (reference**2).sum(axis=0)
        likeliest = np.argsort(np.abs(self.lengths - len(reference)), kind="stable")
        return _warp_least(reference, weights, self.along, self.lateral, self.lengths, likeliest)

    def lateral_errors(self, observed: np.ndarray) -> np.ndarray:
        """Each one's RMS distance (m) from the ``observed`` lateral positions, sample by sample."""
        held = self.lateral[np.minimum(np.arange(len(observed)), len(self.lateral) - 1)]
        return np.sqrt(np.mean((held - observed[:, None]) ** 2, axis=0))

    @property
    def _time(self) -> np.ndarray:
        return STEP * np.arange(len(self.along))[:, None]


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
    return float(Paths.of([trial]).penalties(around)[0])


def unusualness(model: DriverModel, durations: np.ndarray) -> np.ndarray:
    """For each row of state durations, its squared distance from the usual ones, in their SDs."""
    usual, spread = model.durations.mean(axis=0), model.durations.var(axis=0) + 1
    return ((durations - usual) ** 2 / spread).sum(axis=1).round(9)


def select(model: DriverModel, durations: np.ndarray, penalties: Sequence[float]) -> int:
    """Equation 18. Among equal penalties, the candidate whose state durations are the most usual wins."""
    return int(np.lexsort([unusualness(model, durations), np.round(penalties, 9)])[0])


def positions(trial: np.ndarray) -> np.ndarray:
    return np.column_stack([distance_travelled(trial[:, 0]), trial[:, 1]])


def dtw_cost(reference: np.ndarray, generated: np.ndarray) -> float:
    """Equation 19, between two arrays of `positions`: squared differences over the reference's power."""
    root_power = np.sqrt((reference**2).sum(axis=0))
    cost = cdist(reference / root_power, generated / root_power, "sqeuclidean")
    return float(accumulate(cost)[-1, -1] / (len(reference) + len(generated) - 1))


@compiled()
def _count_too_near(
    along: np.ndarray,
    lateral: np.ndarray,
    lengths: np.ndarray,
    others: np.ndarray,
    beside: np.ndarray,
    reach: np.ndarray,
) -> np.ndarray:
    counts = np.zeros(len(lengths), np.int64)
    for n in range(len(along)):
        for k in range(len(lengths)):
            near = False
            for other in range(3):
                forwards, sideways = others[n, other] - along[n, k], lateral[n, k] + beside[other]
                near |= forwards**2 + sideways**2 <= reach[other] ** 2
            counts[k] += near & (n < lengths[k])
    return counts


@compiled(fastmath={"nnan", "nsz"})
def _warp_all(reference: np.ndarray, along: np.ndarray, lateral: np.ndarray) -> np.ndarray:
    """The last row of every column's accumulated cost, after one of padding. Columns advance together, as vectors."""
    shape = len(along) + 1, along.shape[1]
    above, row = np.full(shape, np.inf), np.full(shape, np.inf)
    above[0] = 0
    for i in range(len(reference)):
        x, y = reference[i, 0], reference[i, 1]
        for j in range(len(along)):
            for k in range(shape[1]):
                best = min(min(above[j, k], above[j + 1, k]), row[j, k])
                row[j + 1, k] = best + (x - along[j, k]) ** 2 + (y - lateral[j, k]) ** 2
        above, row = row, above
        row[0] = np.inf
    return above


@compiled()
def _warp_least(
    reference: np.ndarray,
    weights: np.ndarray,
    along: np.ndarray,
    lateral: np.ndarray,
    lengths: np.ndarray,
    order: np.ndarray,
) -> float:
    """Leaves out the cells that cost more than the best path so far. It goes backwards, since paths part at the end."""
    least, row = np.inf, np.empty(len(along))
    for k in order:
        steps = len(reference) + lengths[k] - 1
        bound, first, last = least * steps, lengths[k] - 1, lengths[k]  # the cells still alive in `row`
        for i in range(len(reference) - 1, -1, -1):
            corner, beside = 0.0 if i == len(reference) - 1 else np.inf, np.inf
            start, end, first = first, last, -1
            for j in range(start, -1, -1):
                above = row[j] if j >= end else np.inf
                x, y = reference[i, 0] - along[j, k], reference[i, 1] - lateral[j, k]
                beside = min(min(corner, above), beside) + (weights[0] * x * x + weights[1] * y * y)
                row[j], corner = beside, above
                if beside < bound:
                    first, last = max(first, j), j
                elif j < end:
                    break
            if first < 0:
                break
        if first >= 0 and last == 0:
            least = row[0] / steps
    return least
