"""Least-squares fits of any S-shaped curve to a sideways move: two levels, a middle time and a duration."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lcstudy.numerics.jit import compiled

Shape = Callable[[np.ndarray], np.ndarray]  # from the share of the time to the share of the move, both 0 to 1
DURATIONS = (0.5, 30.0)  # s
TANH_REACH = 2.0  # the tanh's argument at the start and the end, where 1.8% of the move is missing
COARSE, FINE, ZOOMS = np.linspace(0, 1, 17), np.linspace(-1, 1, 5), 8


def quintic(progress: np.ndarray) -> np.ndarray:
    """The textbook lane change: the smoothest path from rest to rest.

    >>> quintic(np.array([-1, 0, 0.5, 1, 2])).tolist()
    [0.0, 0.0, 0.5, 1.0, 1.0]
    """
    progress = np.clip(progress, 0, 1)
    return progress * progress * progress * (10 + progress * (6 * progress - 15))


def tanh(progress: np.ndarray) -> np.ndarray:
    return (1 + np.tanh(TANH_REACH * (2 * progress - 1))) / 2


def cosine(progress: np.ndarray) -> np.ndarray:
    return (1 - np.cos(np.pi * np.clip(progress, 0, 1))) / 2


def ramp(progress: np.ndarray) -> np.ndarray:
    return np.clip(progress, 0, 1)


@dataclass(frozen=True)
class SCurve:
    shape: Shape
    first: float  # m, the level before
    last: float
    middle: float  # s
    duration: float  # s

    def __call__(self, time: np.ndarray) -> np.ndarray:
        return self.first + (self.last - self.first) * self.shape((time - self.middle) / self.duration + 0.5)

    def peak_speed(self, time: np.ndarray) -> float:
        """The greatest sideways speed (m/s) between these times."""
        return float(np.abs(np.diff(self(time)) / np.diff(time)).max())


@compiled(fastmath={"reassoc"})
def with_levels(shapes: np.ndarray, path: np.ndarray) -> tuple[int, float, float]:
    """Which row of ``shapes`` fits ``path`` best once it is scaled and shifted, and its values where it is 0 and 1."""
    best, score, move, mean = 0, -1.0, 0.0, 0.0
    for row in range(len(shapes)):
        total = product = square = 0.0
        for n in range(len(path)):
            total += shapes[row, n]
        for n in range(len(path)):
            centred = shapes[row, n] - total / len(path)
            product, square = product + centred * path[n], square + centred**2
        # Rounded, so that ties are ties on every machine.
        explained = np.rint(1e10 * product**2 / (square + 1e-9))
        if explained > score:
            best, score, move, mean = row, explained, product / (square + 1e-9), total / len(path)
    first = path.sum() / len(path) - move * mean
    return best, first, first + move


def fit(shape: Shape, time: np.ndarray, path: np.ndarray, *, near: SCurve | None = None) -> SCurve:
    """By a grid of the middle and the duration that closes in on its best point. The levels have a closed form.

    A curve that is known to be ``near`` saves the first, wide grid.
    """
    time, path = np.array(time, float), np.array(path, float)
    low, high = np.array([time[[0, -1]], np.log(DURATIONS)]).T[
        :, :, None
    ]  # of the middle and the log of the duration
    axes, steps = low + (high - low) * COARSE, (high - low) * COARSE[1]
    zooms, centre = 0, np.full((2, 1), np.nan)
    if near:
        zooms, centre, steps = 1, np.array([[near.middle], [np.log(near.duration)]]), steps / 2
        axes = (centre + steps * FINE).clip(low, high)
    for _ in range(5 * ZOOMS):
        middles, logs = axes
        progress = (time - middles[:, None, None]) / np.exp(logs)[:, None] + 0.5
        best, first, last = with_levels(shape(progress.reshape(-1, len(time))), path)
        previous, centre = centre, np.array([[middles[best // len(logs)]], [logs[best % len(logs)]]])
        if (np.abs(centre - previous) < 0.75 * steps).all():  # otherwise the least may lie beyond this grid
            zooms, steps = zooms + 1, steps / 2
        if zooms == ZOOMS:
            break
        axes = np.minimum(np.maximum(centre + steps * FINE, low), high)
    return SCurve(shape, first, last, centre[0, 0], np.exp(centre[1, 0]))
