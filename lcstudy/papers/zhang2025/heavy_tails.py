"""Power law against log-normal, by the method of Clauset, Shalizi and Newman (2009)."""

import warnings

import numpy as np
import powerlaw
from scipy import optimize, special

TAIL_STARTS = np.linspace(0, 0.9, 19)  # quantiles; left alone, powerlaw tries every distinct value

STARTS, CHECKS = 150, 300  # of the tail that `Tail` tries, and places at which it compares the distributions
ENDLESS = 1e12  # room that is as good as no limit


class Tail:
    """The same comparison in a few milliseconds, so that every resample of the vehicles can be fitted afresh.

    Above its start, the logarithm of a power law is exponential and that of a log-normal is a truncated normal.
    The second contains the first as a limit, so its likelihood is never less, and the ratio's sign tests nothing.
    The ratio depends on the tail only through its size and its ``spread``, the SD over the mean of the logarithms:
    1 for a power law, and less for a log-normal (del Castillo and Puig 1999).

    ``room`` is the factor by which each value could have been larger and still have been sampled.
    """

    def __init__(self, values: np.ndarray, vehicle: np.ndarray, room: np.ndarray | None = None) -> None:
        order = np.argsort(values, kind="stable")[np.count_nonzero(values <= 0) :]
        self.logs, self.vehicle = np.log(values[order]), vehicle[order]
        room = np.full(len(values), np.inf) if room is None else room
        self._ceilings = self.logs + np.log(np.clip(room[order], 1, ENDLESS))
        # Closer together towards the top, where the tail is; the last leaves a hundredth of the values.
        self._starts, self._checks = (
            np.unique((len(order) * (1 - np.geomspace(1, least, count))).astype(int))
            for least, count in ((0.01, STARTS), (0.001, CHECKS))
        )

    def fit(self, counts: np.ndarray, *, start: float | None = None) -> dict[str, float]:
        """With each vehicle taken ``counts`` times. The tail begins at the quantile ``start``, or else where the
        power law fits best by the Kolmogorov-Smirnov distance."""
        weight, logs = counts[self.vehicle], self.logs
        size, total, squares = (
            np.cumsum(each[::-1])[::-1] for each in (weight, weight * logs, weight * logs**2)
        )
        starts = self._starts if start is None else np.array([np.searchsorted(-size, -(1 - start) * size[0])])
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            mean = total[starts] / size[starts] - logs[starts]
            seen = size[self._checks] / size[starts, None]
            expected = np.exp((logs[starts, None] - logs[self._checks]) / mean[:, None])
            misfit = np.where(self._checks >= starts[:, None], np.abs(seen - expected), 0).max(axis=1)
            best = np.where(mean > 1e-9, np.nan_to_num(misfit, nan=np.inf), np.inf).argmin()
            first = starts[best]
            spread = np.sqrt(squares[first] / size[first] - (total[first] / size[first]) ** 2) / mean[best]
            return {
                "xmin": np.exp(logs[first]),
                "size": size[first],
                "alpha": 1 + 1 / mean[best],
                "spread": spread,
            }

    def fit_above(self, counts: np.ndarray, start: float, *, cut: bool) -> dict[str, float]:
        """`fit` from a quantile, of a power law that may be ``cut`` off where each value runs out of room.

        A cut makes a tail look light, so ``spread`` is the SD of the logarithms over that which the law expects.
        """
        weight = counts[self.vehicle]
        below = weight.cumsum()
        first = 1 + np.searchsorted(below, start * below[-1])
        drawn = first + np.flatnonzero(weight[first:] > 0)
        if len(drawn) < 2 or self.logs[drawn[-1]] - self.logs[first] < 1e-9:
            return dict.fromkeys(["xmin", "alpha", "spread"], np.nan)
        share, logs = weight[drawn] / (below[-1] - below[first - 1]), self.logs[drawn] - self.logs[first]
        mean = share @ logs
        rate, expected = 1 / mean, mean**2
        if cut:
            rate, expected = _cut_exponential(mean, self._ceilings[drawn] - self.logs[first] + 1e-9, share)
        spread = np.sqrt(max(share @ logs**2 - mean**2, 0) / expected)
        return {"xmin": np.exp(self.logs[first]), "alpha": 1 + rate, "spread": spread}


def _cut_exponential(mean: float, ceilings: np.ndarray, share: np.ndarray) -> tuple[float, float]:
    """The rate and the variance of an exponential that has this mean, with each ``share`` cut at its ceiling."""
    rate = 1 / mean
    with np.errstate(all="ignore"):
        for _ in range(20):  # Newton's method
            lost = ceilings / np.expm1(rate * ceilings)
            weighted = share * lost
            shortfall, at_ceilings = weighted.sum(), weighted @ ceilings
            step = (1 / rate - shortfall - mean) / (1 / rate**2 - weighted @ lost - at_ceilings)
            if abs(step) < 1e-4:
                return rate, 1 / rate**2 - at_ceilings - shortfall**2
            rate += step
    return np.nan, np.nan


def likelihood_ratio(size: float, spread: float) -> float:
    """Of the power law over the log-normal, in logarithms, for a tail of that size and spread."""
    if not spread < 1:
        return 0.0

    def cost(cut: float) -> float:  # where a standard normal is cut; its best scale has a closed form
        second = 1 + spread**2
        scale = (-cut + np.sqrt(cut**2 + 4 * second)) / (2 * second)
        return (
            scale**2 * second / 2
            + scale * cut
            - np.log(scale)
            + np.log(np.sqrt(np.pi / 2) * special.erfcx(cut / np.sqrt(2)))
        )

    return float(size * (optimize.minimize_scalar(cost, bounds=(-20, 60), method="bounded").fun - 1))


def compare_tails(values: np.ndarray, *, xmin: float | None = None) -> tuple[dict[str, float], np.ndarray]:
    """Fit both laws to the positive values. A negative ``likelihood_ratio`` favours the log-normal.

    ``median`` and ``shape`` describe the log-normal of all the values. The test compares the tails
    from ``xmin``, by default the start at which the power law with exponent ``alpha`` fits best. Also returns each
    value's share of the ratio, so that it can be resampled by vehicle.
    """
    given = np.asarray(values, float)
    values = given[given > 0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # its optimiser steps on invalid values on the way
        # The default would cap the exponent at 3.
        fits = [
            powerlaw.Fit(values, xmin=start, parameter_ranges={"alpha": [1, 50]}, verbose=0)
            for start in ([xmin] if xmin else np.unique(np.quantile(values, TAIL_STARTS)))
        ]
        best = min(fits, key=lambda fit: fit.power_law.D)
        ratio, p = best.distribution_compare("power_law", "lognormal")
        shares, tail = np.zeros(len(given)), given >= best.xmin
        shares[tail] = best.power_law.loglikelihoods(given[tail]) - best.lognormal.loglikelihoods(given[tail])
    summary = {
        "median": np.exp(np.log(values).mean()),
        "shape": np.log(values).std(),
        "xmin": best.xmin,
        "alpha": best.power_law.alpha,
        "likelihood_ratio": ratio,
        "p": p,
    }
    return summary, shares
