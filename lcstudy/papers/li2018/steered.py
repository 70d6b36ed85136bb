"""Lane changes driven by the preview steering model, with a planted law for the preview distance."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lcstudy.lane_changes import WINDOW
from lcstudy.papers.li2018.bicycle import VEHICLE_SETS
from lcstudy.papers.li2018.preview import Factors, steer
from lcstudy.papers.li2018.steering import STEP, TIME

CAR, WIDTH = VEHICLE_SETS["SET1"], 3.6
TRIES = 20  # drivers drawn for one lane change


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
    run = steer(CAR, speed, factors, np.array([0, 0, 0, width, 0]), samples)
    return np.interp(time, STEP * np.arange(samples), run[:, 3])


def drive(
    speed: float, factors: Factors, width: float = WIDTH, *, times: np.ndarray = WINDOW
) -> tuple[np.ndarray, np.ndarray]:
    """One driver's path at these ``times``, and steering at the times TIME, both from the crossing."""
    clock = np.arange(0, 40, STEP)
    run = steer(CAR, speed, factors, np.array([0, 0, 0, width, 0]), len(clock))
    crossing = clock[np.argmax(run[:, 3] < width / 2)]
    return np.interp(times + crossing, clock, run[:, 3]), np.interp(TIME + crossing, clock, run[:, 4])


def steady_driver(speed: float, draw: Callable[[float], Factors], swing: float = 0.1) -> Factors | None:
    """The first driver from ``draw`` who never swings back by ``swing`` lanes. At high speed many do."""
    for _ in range(TRIES):
        to_go = drive(speed, factors := draw(speed))[0]
        if (to_go - np.minimum.accumulate(to_go)).max() < swing * WIDTH:
            return factors
    return None


def steered_window(speed: float, factors: Factors, width: float = WIDTH) -> np.ndarray:
    """The path of `drive`."""
    return drive(speed, factors, width)[0]
