"""The tanh of Rahman et al. (2023) for any one lane change, without the bounds of their lanes."""

import numpy as np

from lcstudy.lane_changes import WINDOW
from lcstudy.numerics import s_curves
from lcstudy.timing import HALF_CHANGE

DURATION = 10.0  # s, the paper's T


def fit_tanh(path: np.ndarray) -> dict[str, float] | str:
    """Sigma, S_f (m) and the RMSE (m) of a path at the times WINDOW, which is NaN where unknown; or why it has none."""
    near = np.isfinite(path) & (np.abs(WINDOW) <= DURATION / 2)
    if not near[np.abs(WINDOW) <= HALF_CHANGE].all():
        return f"the tanh needs {HALF_CHANGE:g} s of trusted track on each side"
    curve = s_curves.fit(s_curves.tanh, WINDOW[near], path[near])
    if curve.duration > 0.99 * s_curves.DURATIONS[1]:
        return "the path is too straight for a tanh"
    return {
        "tanh_sigma": 2 * s_curves.TANH_REACH / curve.duration * DURATION,
        "tanh_scale": abs(curve.last - curve.first) / 2,
        "tanh_rmse": np.sqrt(np.mean((curve(WINDOW[near]) - path[near]) ** 2)),
    }
