"""From a recorded path to the steering behind it, after Li, Lv, Cao and Zhang (2018).

A *path* is the offset (m) from the target lane at the times WINDOW, mirrored if need be so that it
starts positive and falls to zero. The steering is then first negative and then positive.
"""

import warnings
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import null_space

from lcstudy.cache import remembered
from lcstudy.lane_changes import WINDOW
from lcstudy.papers.li2018.bicycle import SLOWEST, Vehicle

STEP = 0.05
TIME = np.linspace(-10, 10, 401)  # the finer clock of everything recovered
DEGREE = 5
KNOT_SPACINGS = (10 / 14, 1.0, 10 / 7, 2.0, 2.5, 10 / 3)  # s; each divides the half window
CUTOFFS = (0.07, 0.1, 0.13, 0.16, 0.2, 0.25, 0.32, 0.4, 0.5, 0.7, 1.0, 1.4)  # Hz
PENALISED_KNOTS = 0.5  # s
PEAK_REACH = 7.0  # s from the crossing; a turn further out belongs to something else


@dataclass(frozen=True, eq=False)
class Manoeuvre:
    """One lane change, recovered at the times TIME."""

    vehicle: Vehicle
    speed: float  # m/s, the mean from begin to end
    states: np.ndarray  # columns: side slip, yaw rate, heading, offset, steering
    velocity: np.ndarray  # m/s, of the offset
    span: slice  # from begin to end, by the 10% rule

    @property
    def steering(self) -> np.ndarray:
        return self.states[:, 4]

    @property
    def steering_rate(self) -> np.ndarray:
        return np.gradient(self.steering, STEP)

    @property
    def duration(self) -> float:
        return float(np.ptp(TIME[self.span]))


def to_target_lane(across: np.ndarray, rightward: np.ndarray) -> np.ndarray:
    """Paths from windows of lateral position, one per row.

    The guideline is the vehicle's median position from 7 to 10 s after the crossing. A lane's nominal
    centre will not do: camera bias moves it by more than the model's whole error.
    """
    settled = np.median(across[:, WINDOW >= PEAK_REACH], axis=1, keepdims=True)
    return np.where(np.asarray(rightward)[:, None], settled - across, across - settled)


@remembered
def cluster_paths(
    paths: np.ndarray, lane_widths: np.ndarray, *, clusters: int = 8, seed: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Group paths by shape with k-means; return each one's cluster, and whether it is a normal change.

    A cluster is normal if its mean path moves by 0.6 to 1.4 lanes and never turns back by a quarter of
    a lane. A path is normal if its cluster is, and it keeps within 0.15 lanes (RMS) of that mean.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*h5py.*")  # tslearn's optional file format
        from tslearn.clustering import TimeSeriesKMeans  # slow to import

    shapes = paths / np.asarray(lane_widths)[:, None]
    model = TimeSeriesKMeans(
        max(1, min(clusters, len(np.unique(shapes, axis=0)) // 3)), n_init=5, random_state=seed
    )
    # tslearn turns arrays into text to find their backend, which takes longer than the clustering.
    with np.printoptions(threshold=0, edgeitems=0, formatter={"all": str}):
        labels = model.fit_predict(shapes[:, :, None])
    means = model.cluster_centers_[:, :, 0]
    turns_back = (means - np.minimum.accumulate(means, axis=1)).max(axis=1)
    s_shaped = (np.abs(means[:, 0] - means[:, -1] - 1) <= 0.4) & (turns_back < 0.25)
    return labels, s_shaped[labels] & (np.sqrt(np.mean((shapes - means[labels]) ** 2, axis=1)) < 0.15)


def smooth(path: np.ndarray, *, knot_spacing: float | None = None, cutoff: float | None = None) -> np.ndarray:
    """A B-spline of degree 5 through the path, and its first two derivatives, as rows, at the times TIME.

    With ``cutoff`` (Hz), the integral of its squared third derivative is penalised, so that a wave of frequency f
    keeps ``1 / (1 + (f / cutoff)**6)`` of its size. With only ``knot_spacing`` (s), it is plain least squares.
    The spline is held straight at both ends. Left free it rings there, and the ringing becomes steering.
    """
    if knot_spacing is None and cutoff is None:
        raise ValueError("smoothing needs a cutoff or a knot spacing")
    curves, to_coefficients = _smoother(knot_spacing or PENALISED_KNOTS, cutoff)
    return curves @ (to_coefficients @ path)


@cache
def _smoother(knot_spacing: float, cutoff: float | None) -> tuple[np.ndarray, np.ndarray]:
    inner = np.linspace(WINDOW[0], WINDOW[-1], max(1, round(np.ptp(WINDOW) / knot_spacing)) + 1)
    basis = BSpline(np.pad(inner, DEGREE, mode="edge"), np.eye(len(inner) + DEGREE - 1), DEGREE)
    straight = null_space(np.vstack([basis(WINDOW[[0, -1]], order) for order in (2, 3)]))
    jerk = basis(WINDOW, 3) / (2 * np.pi * (cutoff or np.inf)) ** 3
    coefficients = straight @ np.linalg.pinv(np.vstack([basis(WINDOW), jerk]) @ straight)[:, : len(WINDOW)]
    return np.array([basis(TIME, order) for order in range(3)]), coefficients


def ten_percent_rule(steering: np.ndarray) -> slice | None:
    """From where the first turn falls under 10% of its peak, backwards, to where the counter-turn does.

    The first peak is sought before the crossing and the second after it, or a wiggle on one side could
    pass for the lane change. The result is None if either turn is missing or outlasts the window.
    """
    first = int(np.argmin(np.where((TIME >= -PEAK_REACH) & (TIME <= 0), steering, np.inf)))
    second = int(np.argmax(np.where((TIME > 0) & (TIME <= PEAK_REACH), steering, -np.inf)))
    before = np.flatnonzero(steering[:first] > 0.1 * steering[first])
    after = np.flatnonzero(steering[second:] < 0.1 * steering[second])
    if not (steering[first] < 0 < steering[second] and len(before) and len(after)):
        return None
    return slice(int(before[-1]), second + int(after[0]) + 1)


def recover(
    path: np.ndarray,
    speeds: np.ndarray | float,
    vehicle: Vehicle,
    *,
    knot_spacing: float | None = None,
    cutoff: float | None = None,
) -> Manoeuvre | None:
    """Smooth, invert and delimit one path, given the speed at the times WINDOW.

    The model needs the mean speed of the manoeuvre, whose span depends on the model, so a first pass
    uses the 6 s around the crossing. The result is None if the vehicle is too slow or no span is found.
    """
    smoothed = smooth(path, knot_spacing=knot_spacing, cutoff=cutoff)
    speeds = np.interp(TIME, WINDOW, np.broadcast_to(speeds, WINDOW.shape))
    span: slice | None = slice(*np.searchsorted(TIME, [-3, 3]))
    for _ in range(2):
        if (speed := float(speeds[span].mean())) < SLOWEST:
            return None
        states = vehicle.invert(speed, STEP, smoothed)
        if (span := ten_percent_rule(states[:, 4])) is None:
            return None
    return Manoeuvre(vehicle, speed, states, smoothed[1].copy(), span) if span else None
