"""Lane changes driven by the preview steering model, with a planted law for the preview distance."""

from dataclasses import dataclass

import numpy as np

from lcstudy.methods.bicycle import VEHICLE_SETS
from lcstudy.methods.preview import Factors, steer
from lcstudy.methods.steering import STEP, WINDOW


@dataclass(frozen=True)
class PreviewLaw:
    """Preview distance = intercept (m) + slope (s) * speed, give or take a relative ``scatter``."""

    intercept: float
    slope: float
    scatter: float = 0.08

    def draw(self, speed: float, rng: np.random.Generator) -> Factors:
        """One driver's factors. The other three owe nothing to speed, and keep the loop stable."""
        preview = (self.intercept + self.slope * speed) * rng.lognormal(0, self.scatter)
        return Factors(preview, rng.uniform(0.1, 0.4), rng.uniform(0.5, 0.9), rng.uniform(0.02, 0.12))


def steered_path(speed: float, factors: Factors, time: np.ndarray, width: float) -> np.ndarray:
    """The distance left to the target lane, ``time`` seconds after the driver starts to steer."""
    samples = int(max(time.max(), 0) / STEP) + 2
    run = steer(VEHICLE_SETS["SET1"], speed, factors, np.array([0, 0, 0, width, 0]), samples)
    return np.interp(time, STEP * np.arange(samples), run[:, 3])


def steered_window(speed: float, factors: Factors, width: float = 3.6) -> np.ndarray:
    """The same at the times WINDOW, which count from the crossing of the lane line."""
    time = np.arange(0, 30, STEP)
    path = steered_path(speed, factors, time, width)
    return np.interp(WINDOW + time[np.argmax(path < width / 2)], time, path)
