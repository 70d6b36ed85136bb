"""Made-up lead and lag gaps, with or without styles planted in them."""

import numpy as np
from scipy import special, stats

from lcstudy.papers.zhang2025.gaps import WINDOW

FLOOR = 0.1  # s added to a gap before a power is taken, since it can be zero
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


def groupless_copy(series: np.ndarray, *, skewed: bool, seed: int = 0) -> np.ndarray:
    """Series of the same number and smoothness, drawn from one cloud with a single peak.

    The cloud is normal, with the mean and covariance of all 120 samples. If ``skewed``, that holds after the power
    transform that makes each side most nearly normal, which keeps a gap's long tail and adds no group.
    """
    fitted = (
        [stats.boxcox_normmax(side.mean(axis=1) + FLOOR, method="mle") for side in series] if skewed else []
    )
    powers = np.clip(fitted, 0, 1)[:, None, None]  # a negative power has no bounded inverse
    flat = np.hstack(list(special.boxcox(series + FLOOR, powers) if skewed else series))
    mixing = np.random.default_rng(seed).normal(size=(len(flat), len(flat))) / np.sqrt(len(flat))
    drawn = np.array(np.hsplit(flat.mean(axis=0) + mixing @ (flat - flat.mean(axis=0)), 2))
    return np.fmax(special.inv_boxcox(drawn, powers) - FLOOR, 0) if skewed else drawn
