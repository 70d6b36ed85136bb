"""How much to smooth a road's paths before reading steering from them.

Made-up drivers, whose steering is known, change lane at the road's speeds. The road's own lane keeping is added to
their paths as noise. No published value and no fitted driver takes part.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.signal import savgol_filter

from lcstudy.controls import JITTER, without_neighbours
from lcstudy.lane_changes import find_lane_changes
from lcstudy.memo import in_memory
from lcstudy.numerics.road_noise import averaged, moving_average_of, wander_at
from lcstudy.papers.li2018 import steering
from lcstudy.papers.li2018.bicycle import SLOWEST
from lcstudy.papers.li2018.preview import Factors
from lcstudy.papers.li2018.steered import CAR, drive
from lcstudy.papers.li2018.steering import CUTOFFS, STEP, TIME
from lcstudy.trajectories import Trajectories

DRIVERS = 400
FASTEST = 35.0  # m/s; beyond it few factors keep this car on the road
NEAR = np.abs(TIME) <= steering.PEAK_REACH


@dataclass(frozen=True, eq=False)
class Planted:
    """Made-up lane changes, one per row of each array."""

    factors: pd.DataFrame
    speeds: np.ndarray
    steering: np.ndarray  # at the times TIME
    clean: np.ndarray  # paths
    noisy: np.ndarray

    def steering_error(self, **smoothing: float) -> float:
        """The median over the drivers of the recovered steering's RMS error, in percent of its peak."""
        pairs = zip(self.speeds, steering.smooth(self.noisy.T, **smoothing)[2].T.copy(), strict=True)
        found = [CAR.response(speed, STEP, acceleration)[2] for speed, acceleration in pairs]
        errors = np.sqrt(np.mean((found - self.steering)[:, NEAR] ** 2, axis=1))
        return float(100 * np.median(errors / np.abs(self.steering).max(axis=1)))


@in_memory
def events_of(road: Trajectories) -> pd.DataFrame:
    """The road's lane changes, which the selection and the smoothing share."""
    return find_lane_changes(without_neighbours(road)).events


@in_memory
def plant(road: Trajectories, seed: int = 0) -> Planted:
    """Made-up drivers at the speeds of the road's lane changes, and in its noise."""
    seen = events_of(road)["speed"].dropna().clip(SLOWEST, FASTEST)
    factors, speeds, wheels, paths = _drivers(tuple(seen) or (15.0,), seed)
    return Planted(factors, speeds, wheels, paths, as_recorded(paths, speeds, road, seed))


@lru_cache(maxsize=8)
def _drivers(seen: tuple[float, ...], seed: int) -> tuple[pd.DataFrame, np.ndarray, np.ndarray, np.ndarray]:
    """From sluggish to brisk, they look 1.5 to 5 s ahead. One who does not settle is drawn again."""
    rng, drivers = np.random.default_rng(seed), []
    for speed in rng.choice(seen, DRIVERS).round(1):
        for ahead, rate, gain in np.exp(rng.uniform(np.log([1.5, 0.05, 0.1]), np.log([5, 2, 1.5]), (50, 3))):
            factors = Factors(ahead * speed, rate, gain, rng.uniform(0, 0.2))
            path, wheel = drive(speed, factors)
            if path.min() > -0.3 and np.abs(wheel[~NEAR]).max() < 0.1 * np.abs(wheel).max():
                drivers.append((speed, factors, wheel, path))
                break
    speeds, drawn, wheels, clean = zip(*drivers, strict=True)
    return pd.DataFrame(drawn), np.array(speeds), np.array(wheels), np.array(clean)


def as_recorded(
    paths: np.ndarray,
    speeds: np.ndarray,
    road: Trajectories,
    seed: int = 0,
    *,
    like: np.ndarray | None = None,
) -> np.ndarray:
    """Made-up paths as this road's data would hold them: through its moving average, and with its wander.

    Tracking is rougher in a lane change. So the wander's jitter can be raised until it is ``like`` those real paths'.
    Their own jitter would not do, since on a clean road it is the very steering that is to be tested.
    """
    wander = wander_at(speeds, road, seed)
    if like is not None and len(like):
        rougher = max(1, _roughness(like) / _roughness(wander))
        wander += (rougher - 1) * (wander - savgol_filter(wander, JITTER, 3))
    recorded = averaged(paths, moving_average_of(road)) + wander
    return steering.to_target_lane(recorded, np.zeros(len(paths), bool))


def _roughness(paths: np.ndarray) -> float:
    """The median RMS (m) of what is too quick to be steering."""
    missed = paths - steering.smooth(paths.T, cutoff=0.5)[0, ::2].T
    return float(np.median(missed[:, NEAR[::2]].std(axis=1)))


@in_memory
def error_by_cutoff(road: Trajectories, seed: int = 0) -> pd.Series:
    return pd.Series({cutoff: plant(road, seed).steering_error(cutoff=cutoff) for cutoff in CUTOFFS})


def best_cutoff(road: Trajectories, seed: int = 0) -> float:
    """The cut-off (Hz) at which the made-up drivers' steering comes back with the least error."""
    return float(error_by_cutoff(road, seed).round(6).idxmin())
