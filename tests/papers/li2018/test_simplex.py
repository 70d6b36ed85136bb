import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from lcstudy.papers.li2018.simplex import descend


def rugged(point, centre):
    """Rough enough that some searches have to shrink."""
    apart = point - centre
    return optimize.rosen(apart) + np.abs(np.sin(40 * apart)).sum()


@settings(max_examples=10)
@given(st.integers(0, 1000), st.integers(2, 4))
def test_each_problem_ends_where_scipy_does(seed, dimensions):
    rng = np.random.default_rng(seed)
    centres, simplices = rng.normal(size=(5, dimensions)), rng.normal(size=(5, dimensions + 1, dimensions))

    def costs_of(problems, points):
        return np.array([rugged(point, centres[n]) for n, point in zip(problems, points, strict=True)])

    best, least, settled = descend(costs_of, simplices, cost_tolerance=1e-4, tolerance=1e-3, most_steps=2000)
    assert settled.all()
    for n, simplex in enumerate(simplices):
        options = {"initial_simplex": simplex, "fatol": 1e-4, "xatol": 1e-3, "maxiter": 2000}
        theirs = optimize.minimize(rugged, simplex[0], (centres[n],), "Nelder-Mead", options=options)
        assert [*best[n], least[n]] == pytest.approx([*theirs.x, theirs.fun], abs=1e-6)


def test_a_search_that_runs_out_of_steps_says_so():
    simplex = np.array([[[0.0], [1.0]]])
    best, least, settled = descend(
        lambda _, x: -x[:, 0], simplex, cost_tolerance=0, tolerance=0, most_steps=5
    )
    assert (best.item(), least.item(), settled.item()) == (63, -63, False)  # the step doubles each time
