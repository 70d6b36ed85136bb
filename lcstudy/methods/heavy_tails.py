"""Power law against log-normal, by the method of Clauset, Shalizi and Newman (2009)."""

import warnings

import numpy as np
import powerlaw

TAIL_STARTS = np.linspace(0, 0.9, 19)  # quantiles; left alone, powerlaw tries every distinct value


def compare_tails(values: np.ndarray) -> tuple[dict[str, float], np.ndarray]:
    """Fit both laws to the positive values. A negative ``likelihood_ratio`` favours the log-normal.

    ``median`` and ``shape`` describe the log-normal of all the values. The test compares the tails
    from ``xmin``, the start at which the power law with exponent ``alpha`` fits best. Also returns each
    value's share of the ratio, so that it can be resampled by vehicle.
    """
    given = np.asarray(values, float)
    values = given[given > 0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # its optimiser steps on invalid values on the way
        # The default would cap the exponent at 3.
        fits = [
            powerlaw.Fit(values, xmin=start, parameter_ranges={"alpha": [1, 50]}, verbose=0)
            for start in np.unique(np.quantile(values, TAIL_STARTS))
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
