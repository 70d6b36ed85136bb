"""The robust line of Li et al. (2018), and intervals and tests for what they fit."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtri

from lcstudy.numerics.stats import line

NORMAL_QUARTILE = ndtri(0.75)


def talwar_line(x: np.ndarray, y: np.ndarray) -> dict[str, float]:
    """A robust line, by reweighted least squares that ignores points over 2.795 robust SDs away.

    It gives the line of statsmodels' RLM, which is too slow to run in every resample of every fork.
    """
    x, y = np.asarray(x, float), np.asarray(y, float)
    found, kept = line(x, y), np.ones(len(x), bool)
    for _ in range(50 if np.isfinite(found["slope"]) else 0):
        miss = np.abs(y - found["intercept"] - found["slope"] * x)
        ranked = np.sort(miss)
        median = (ranked[(len(x) - 1) // 2] + ranked[len(x) // 2]) / 2  # without the overhead of numpy's
        near = miss <= 2.795 * median / NORMAL_QUARTILE
        if (near == kept).all() or np.isnan((refitted := line(x[near], y[near]))["slope"]):
            break
        found, kept = refitted, near
    return found


def jackknife(
    table: pd.DataFrame,
    statistic: Callable[[pd.DataFrame], float],
    *,
    by: str = "track",
    blocks: int = 50,
    least_error: float = 0.0,
) -> dict[str, float]:
    """One statistic with a 95% interval from leaving out blocks of vehicles in turn.

    For statistics that compare rows with each other, which the bootstrap's repeated rows would inflate.
    """
    group, names = pd.factorize(table[by], sort=True)
    blocks, value = min(blocks, len(names)), statistic(table)
    without = [statistic(table[group % blocks != block]) for block in range(blocks)]
    margin = 1.96 * max(least_error, np.sqrt((blocks - 1) * np.var(without)))
    return {"value": value, "low": value - margin, "high": value + margin, "n": len(names)}


def joint_p(draws: np.ndarray, ours: np.ndarray, other: np.ndarray) -> float:
    """The chance of estimates as far from ``other`` as ``ours``, given their resamples ``draws``, one per row.

    This is Wald's test. Estimates whose errors offset each other can each be near while together they are not.
    """
    apart = np.asarray(ours) - other
    return float(chdtrc(len(apart), apart @ np.linalg.pinv(np.cov(draws.T)) @ apart))
