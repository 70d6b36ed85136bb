"""What a road's recording does to a path: the wander that it adds, and any filter that it has been through.

Both are read from the road's own lane keepers, in windows at the times WINDOW.
"""

import numpy as np
import pandas as pd
from scipy import signal
from scipy.ndimage import uniform_filter1d

from lcstudy.lane_changes import WINDOW, lane_keeping_rows, traffic_centres, windows
from lcstudy.memo import in_memory
from lcstudy.trajectories import Trajectories

ROUNDING = 0.003  # m, the SD that even perfect positions have once they are written to the centimetre
NEAREST = 20  # windows of lane keeping on each side of a speed


def wander_at(
    speeds: np.ndarray, road: Trajectories, seed: int = 0, *, off_centre: bool = False
) -> np.ndarray:
    """For each speed, a window of the road's lane keeping at about that speed, since camera errors grow with it.

    It is about its own mean, or if ``off_centre`` about the median of its lane's traffic.
    """
    (across, seen, offsets), rng = _lane_keeping(road), np.random.default_rng(seed)
    nearest = np.clip(np.searchsorted(seen, speeds), NEAREST, max(NEAREST, len(seen) - NEAREST))
    chosen = (nearest + rng.integers(-NEAREST, NEAREST, len(speeds))) % len(seen)
    wander = across[chosen] + rng.normal(0, ROUNDING, (len(speeds), len(WINDOW)))
    return wander + offsets[chosen, None] if off_centre else wander


def averaged(paths: np.ndarray, seconds: float) -> np.ndarray:
    """Paths after a centred moving average."""
    return uniform_filter1d(paths, 1 + 2 * int(5 * seconds), mode="nearest")


def wander_spectrum(road: Trajectories) -> pd.Series:
    """The median power of lane keepers' lateral acceleration, in (m/s²)² per Hz, by frequency up to 1.2 Hz."""
    acceleration = np.diff(_lane_keeping(road)[0], 2) / 0.1**2
    frequency, power = signal.periodogram(acceleration, 10, "hann", nfft=2000)
    return pd.Series(np.median(power, axis=0), frequency).loc[0.01:1.2]


@in_memory
def moving_average_of(road: Trajectories) -> float:
    """The length (s) of a moving average that the positions have been through, or 0 if none shows.

    An average over T seconds wipes out the frequencies 1 / T, 2 / T and so on, which no driver does.
    """
    spectrum = wander_spectrum(road)
    notches = spectrum.index[signal.find_peaks(-np.log(spectrum + 1e-30), prominence=np.log(3))[0]]
    if len(_lane_keeping(road)[1]) < 200 or len(notches) < 2 or abs(notches[1] / notches[0] - 2) > 0.15:
        return 0.0
    return round(3 / (notches[0] + notches[1]), 1)


@in_memory
def _lane_keeping(road: Trajectories) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Windows of lane keeping less their means, their speeds, and those means from the lane's centre; slowest first."""
    rows = lane_keeping_rows(road, WINDOW, tries=5000)
    if rows.empty:
        return np.zeros((1, len(WINDOW))), np.zeros(1), np.zeros(1)
    across, speed = windows(road, rows, "across", WINDOW), road.rows["speed"].to_numpy()[rows]
    order = np.argsort(speed, kind="stable")
    places = road.rows[["recording", "lane"]].iloc[rows]
    centres = traffic_centres(road, places.assign(from_lane=places["lane"], to_lane=places["lane"]))[:, 0]
    means = across.mean(axis=1)
    return (across - means[:, None])[order], speed[order], np.nan_to_num(means - centres)[order]
