from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lcstudy.papers.li2018.hoeffding import hoeffding_d, hoeffding_test


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 3)), min_size=5, max_size=7))
def test_d_equals_its_definition_with_ties(points):
    def psi(values, a, b, c):
        return (np.sign(values[a] - values[b]) - np.sign(values[a] - values[c])) / 2

    x, y = np.array(points).T
    a, b, c, d, e = np.array(list(permutations(range(len(x)), 5))).T
    kernel = psi(x, a, b, c) * psi(x, a, d, e) * psi(y, a, b, c) * psi(y, a, d, e) / 4
    assert hoeffding_d(x, y) == pytest.approx(30 * kernel.mean(), abs=1e-12)


def test_heavy_ties_keep_d_at_zero_and_the_level_at_five_percent():
    rng = np.random.default_rng(0)
    tests = [
        hoeffding_test(rng.random(40), rng.random(40).clip(0.4, 0.6), permutations=19, seed=n)
        for n in range(1000)
    ]
    assert abs(np.mean([test["statistic"] for test in tests])) < 0.002
    assert 0.03 <= np.mean([test["p"] <= 0.05 for test in tests]) <= 0.07


def test_a_dependence_without_correlation_is_found():
    x = np.random.default_rng(0).normal(size=80)
    assert hoeffding_test(x, x**2, permutations=199)["p"] == 0.005
