import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import traffic
from statsmodels.nonparametric.kernel_regression import KernelReg

from lcstudy.papers.delpiano2021 import lane_discipline as ld
from lcstudy.papers.delpiano2021.lane_discipline import conditional_moments


@pytest.mark.parametrize("rate", [10, 15, 25, 30])
def test_differences_of_a_parabola_at_any_frame_rate(rate):
    road = traffic({1: [2] * 40 * rate}, time_step=1 / rate)
    road.rows["across"] += 0.001 * road.rows["time"] ** 2
    samples, _ = ld.lane_keeping_samples(road)
    time = np.arange(10, 30, 0.5)
    expected = [time, 0.001 * time**2, 0.002 * (time + 0.25), 0.002 + 0 * time, 10 + 0 * time]
    found = samples[["time", "position", "velocity", "acceleration", "speed"]]
    np.testing.assert_allclose(found.T, expected, atol=2e-5)


def test_each_filter_removes_what_it_should():
    road = traffic({1: [1] * 200 + [2] * 201, 2: [4] * 401})
    samples, counts = ld.lane_keeping_samples(road)
    assert list(counts.values()) == [802, 162, 41 + 61, 21 + 41, 21]
    assert not samples["time"].between(15, 24.5).any()


def test_cross_fitting_keeps_the_variance_that_fitting_in_sample_absorbs():
    rng, vehicles, spread = np.random.default_rng(0), 4, []
    samples, _ = ld.lane_keeping_samples(traffic(dict.fromkeys(range(vehicles), [1] * 400)))
    for _ in range(150):
        drawn = samples.assign(position=rng.normal(size=vehicles)[samples["track"]])
        spread.append([np.mean(ld.remove_bias(drawn, folds=n)["position"] ** 2) for n in (1, vehicles)])
    assert np.mean(spread, axis=0) == pytest.approx([1 - 1 / vehicles, 1 + 1 / (vehicles - 1)], rel=0.15)


@given(st.integers(0, 999), st.floats(0.01, 0.9))
def test_moving_average_equals_pandas(seed, share):
    table = pd.DataFrame(np.random.default_rng(seed).normal(size=(100, 2)))
    expected = table.sort_values(0).rolling(round(100 * share)).mean().dropna()
    np.testing.assert_allclose(ld.moving_average(table[0], table[1], share=share), expected.T, atol=1e-12)


def test_white_noise_alone_gives_a_slope_of_minus_three_and_is_bounded():
    road = traffic(dict.fromkeys(range(60), [1] * 1000))
    road.rows["across"] += np.random.default_rng(0).normal(0, 0.05, len(road.rows))
    samples, _ = ld.lane_keeping_samples(road)
    assert ld.acceleration_line(samples, "velocity")["slope"] == pytest.approx(-3, abs=0.05)
    assert ld.later_velocities(samples, lags=2).corr()[0].tolist() == pytest.approx([1, -0.5, 0], abs=0.03)
    assert ld.white_noise_bound(road.rows) == pytest.approx(0.05, rel=0.02)


def test_zeros_are_counted_and_kept_out_of_the_log_speed():
    found = ld.metrics([-1, 1, -1, 1], [0, 0.1, -0.001, 0])
    assert [found[key] for key in ("sdlp", "mean_log_speed", "sd_log_speed", "zero_velocity")] == [
        1,
        -2,
        1,
        50,
    ]


def test_conditional_moments_equal_statsmodels():
    rng, at = np.random.default_rng(1), np.linspace(2, 18, 9)
    given = rng.uniform(0, 20, 2000)
    values = 5 + np.sin(given / 3) + rng.normal(0, 0.1 + given / 20)
    mean, square = (KernelReg(y, given, "c", "lc", bw=[1.5]).fit(at)[0] for y in (values, values**2))
    found = conditional_moments(given, values, at, bandwidth=1.5)
    np.testing.assert_allclose(found, np.column_stack([mean, np.sqrt(square - mean**2)]), atol=2e-3)
    assert conditional_moments(given, values, np.array([99.0]), bandwidth=1.5).isna().all(axis=None)
