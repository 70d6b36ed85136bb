"""Made-up lead and lag gaps, with or without styles planted in them."""

import numpy as np

from lcstudy.gaps import WINDOW

# Typical lead and lag gap (s), and share of the lane changes.
STYLES = np.array([[1.5, 1.2, 0.5], [6.0, 1.2, 0.15], [11.0, 1.5, 0.1], [1.5, 5.0, 0.15], [2.0, 10.0, 0.1]])


def planted_gaps(events: int = 477, *, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Gap series shaped (2, events, 60), and the row of STYLES that each was drawn from."""
    rng = np.random.default_rng(seed)
    style = rng.choice(len(STYLES), events, p=STYLES[:, 2])
    return _series(STYLES[style, :2].T + rng.normal(0, 0.5, (2, events)), rng), style


def unstructured_gaps(events: int = 477, *, seed: int = 0) -> np.ndarray:
    """Gap series from one log-normal cloud with no groups in it: median 2 s, shape 0.9."""
    rng = np.random.default_rng(seed)
    return _series(rng.lognormal(np.log(2), 0.9, (2, events)), rng)


def _series(levels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    drift = rng.normal(0, 0.12, (*levels.shape, 1)) * WINDOW
    wobble = rng.normal(0, 0.01, (*levels.shape, len(WINDOW))).cumsum(axis=2)
    return np.maximum(levels[:, :, None] + drift + wobble, 0)
