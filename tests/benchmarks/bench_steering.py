"""The four-factor fit on 100 lane changes and one core: against release 0.1.0, scipy's search, and solve_ivp."""

import os
import pickle
import subprocess
import sys
import tempfile
from dataclasses import astuple
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy import optimize
from timing import report, timed

from lcstudy import load
from lcstudy.papers.li2018 import preview
from lcstudy.papers.li2018.measures import Analysis

BY_RELEASE = """
import pickle, sys, timeit
from lcstudy.methods import bicycle, preview, steering
changes = [steering.Manoeuvre(bicycle.Vehicle(*car), *rest) for car, *rest in pickle.load(sys.stdin.buffer)]
costs = lambda: [preview.fit(each)["cost"] for each in changes]
pickle.dump((costs(), min(timeit.repeat(costs, number=1, repeat=3))), sys.stdout.buffer)
"""


def by_release(changes):
    from releases import unpack_release

    plain = pickle.dumps([astuple(each) for each in changes])  # it knows our classes under other paths
    with tempfile.TemporaryDirectory() as scratch:
        environment = os.environ | {"PYTHONPATH": unpack_release("0.1.0", Path(scratch, "old"))}
        command = [sys.executable, "-P", "-c", BY_RELEASE]
        return pickle.loads(subprocess.check_output(command, input=plain, env=environment))


def descend_by_scipy(costs_of, simplices, *, cost_tolerance, tolerance, most_steps):
    found = []
    for number, simplex in enumerate(simplices):
        options = {
            "initial_simplex": simplex,
            "fatol": cost_tolerance,
            "xatol": tolerance,
            "maxiter": most_steps,
        }
        result = optimize.minimize(
            lambda point, which: costs_of(which, point[None])[0],
            simplex[0],
            (np.array([number]),),
            "Nelder-Mead",
            options=options,
        )
        found.append((result.x, result.fun, result.success))
    return map(np.array, zip(*found, strict=True))


if __name__ == "__main__":
    from peers import errors_by_solve_ivp

    data = load()
    road = data.at_sites("US-101") if "US-101" in data.sites else data
    changes = list(Analysis().steered(road).manoeuvres.values())[:100]
    detail = f"{len(changes)} {'simulated' if road.simulated else 'real'} changes"

    ours, fast = timed(lambda: preview.fit_all(changes)["cost"], repeats=4)
    released, slow = by_release(changes)
    report("steering fit: times faster than release 0.1.0", slow / fast, at_least=5, detail=detail)
    excess = 100 * (ours / released - 1)
    spread = f"{excess.min():+.1f}% to {excess.max():+.1f}%"
    report(
        "steering fit: costs at most 0.1% over the release's, %", 100 * (excess <= 0.1).mean(), detail=spread
    )

    with patch.object(preview, "descend", descend_by_scipy):
        theirs = [preview.fit(each, errors=preview.compiled_errors)["cost"] for each in changes]
    report(
        "steering fit: largest difference from scipy's cost, %",
        100 * abs(ours / theirs - 1).max(),
        at_most=0.1,
    )

    plain, slowest = timed(lambda: preview.fit(changes[0], errors=errors_by_solve_ivp)["cost"])
    report("steering fit: times faster than on solve_ivp", slowest / (fast / len(changes)), at_least=50)
    report("steering fit: difference in cost from solve_ivp, %", 100 * abs(ours[0] / plain - 1), at_most=1)
