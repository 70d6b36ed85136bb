import numpy as np
import pandas as pd
import pytest
from statsmodels.robust import norms, robust_linear_model

from lcstudy.papers.li2018.inference import jackknife, joint_p, talwar_line


def test_the_jackknife_of_a_mean_is_its_standard_error():
    table = pd.DataFrame({"track": range(40), "x": np.random.default_rng(0).normal(size=40)})
    found = jackknife(table, lambda s: s["x"].mean())
    assert found["high"] - found["value"] == pytest.approx(1.96 * table["x"].sem())


def test_the_talwar_line_is_least_squares_without_the_outliers():
    x = np.linspace(0, 20, 100)
    y = 3 + 2 * x + np.random.default_rng(0).uniform(-1, 1, 100)
    expected = np.polyfit(x[:92], y[:92], 1)
    y[92:] += 60
    assert list(talwar_line(x, y).values()) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(20))
def test_the_talwar_line_is_statsmodels(seed):
    rng = np.random.default_rng(seed)
    x = rng.uniform(3, 30, 200)
    y = 5 + 2 * x * rng.lognormal(0, 0.4, 200)
    model = robust_linear_model.RLM(y, np.column_stack([x, np.ones(200)]), norms.TrimmedMean(2.795))
    assert list(talwar_line(x, y).values()) == pytest.approx(model.fit(conv="coefs").params)


def test_estimates_that_are_each_near_can_be_far_together():
    draws = np.random.default_rng(0).multivariate_normal([0, 0], [[1, -0.95], [-0.95, 1]], 5000)
    assert joint_p(draws, [1, -1], np.zeros(2)) == pytest.approx(np.exp(-1 / 1.95), rel=0.05)
    assert joint_p(draws, [1, 1], np.zeros(2)) < 1e-6
