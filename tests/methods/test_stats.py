import numpy as np
import pandas as pd
import pytest
from statsmodels.nonparametric.kernel_regression import KernelReg
from statsmodels.robust import norms, robust_linear_model

from lcstudy.methods.stats import bootstrap, conditional_moments, jackknife, joint_p, talwar_line


@pytest.mark.parametrize("vehicles", [100, 2500])  # the larger is resampled m-out-of-n
def test_the_interval_is_as_wide_as_the_vehicles_and_not_the_rows_allow(vehicles):
    means = np.random.default_rng(0).normal(size=vehicles)
    table = pd.DataFrame({"track": np.repeat(range(vehicles), 50), "x": np.repeat(means, 50)})
    found = bootstrap(table, lambda s: {"mean": s["x"].mean()}, resamples=1000).loc["mean"]
    margin = 1.96 * means.std() / np.sqrt(vehicles)
    assert (found[["low", "high"]] - means.mean()).tolist() == pytest.approx([-margin, margin], rel=0.15)
    assert (found["value"], found["n"]) == pytest.approx((means.mean(), vehicles))


def test_conditional_moments_equal_statsmodels():
    rng, at = np.random.default_rng(1), np.linspace(2, 18, 9)
    given = rng.uniform(0, 20, 2000)
    values = 5 + np.sin(given / 3) + rng.normal(0, 0.1 + given / 20)
    mean, square = (KernelReg(y, given, "c", "lc", bw=[1.5]).fit(at)[0] for y in (values, values**2))
    found = conditional_moments(given, values, at, bandwidth=1.5)
    np.testing.assert_allclose(found, np.column_stack([mean, np.sqrt(square - mean**2)]), atol=2e-3)
    assert conditional_moments(given, values, np.array([99.0]), bandwidth=1.5).isna().all(axis=None)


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


def test_a_large_tables_resamples_hold_whole_vehicles_in_the_tables_order(monkeypatch):
    monkeypatch.setattr("lcstudy.methods.stats.MOST_RESAMPLED", 100)
    track = np.random.default_rng(0).permutation(np.arange(2000).repeat(3))
    seen = []
    bootstrap(pd.DataFrame({"track": track}), lambda rows: seen.append(rows) or {"": 0}, resamples=5)
    for rows in seen[1:]:
        assert len(rows) == 3 * 200
        assert rows.index.is_monotonic_increasing
        assert (rows.reset_index().groupby("track")["index"].nunique() == 3).all()
