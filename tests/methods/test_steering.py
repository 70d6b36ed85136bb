import numpy as np
import pytest
from scipy.interpolate import make_lsq_spline

from lcstudy.methods import steering
from lcstudy.methods.bicycle import VEHICLE_SETS
from lcstudy.methods.steering import TIME, WINDOW


def s_curve(centre=0.0):
    return 1.8 * (1 - np.tanh((WINDOW - centre) / 1.5))


def test_away_from_the_ends_the_spline_is_scipys_least_squares_one():
    path = s_curve() + np.random.default_rng(0).normal(0, 0.01, len(WINDOW))
    spline = make_lsq_spline(WINDOW, path, np.pad(np.arange(-10.0, 11), 5, mode="edge"), 5)
    found, middle = steering.smooth(path, knot_spacing=1), np.abs(TIME) < 2
    np.testing.assert_allclose(found[:, middle], [spline(TIME[middle], n) for n in range(3)], atol=3e-3)
    np.testing.assert_allclose(found[2, [0, -1]], 0, atol=1e-9)


def test_the_ten_percent_rule_on_a_sine():
    span = steering.ten_percent_rule(np.sin(np.pi * TIME / 3) * (np.abs(TIME) < 3))
    edge = 3 - 3 / np.pi * np.arcsin(0.1)
    assert TIME[span][[0, -1]] == pytest.approx([-edge, edge], abs=steering.STEP)
    assert steering.ten_percent_rule(np.zeros(len(TIME))) is None


def test_left_and_right_changes_become_the_same_path():
    left, right = steering.to_target_lane(np.array([5 + s_curve(), 9 - s_curve()]), np.array([False, True]))
    np.testing.assert_allclose([left, right], [s_curve()] * 2, atol=1e-3)


def test_clustering_rejects_planted_double_and_aborted_changes():
    rng = np.random.default_rng(0)
    abnormal = [s_curve() + s_curve(4), s_curve() - s_curve(4), 0.1 * np.sin(WINDOW)] * 4
    paths = np.array([s_curve(rng.normal(0, 0.3)) for _ in range(40)] + abnormal) + rng.normal(
        0, 0.1, (52, 1)
    )
    assert steering.cluster_paths(paths, np.full(52, 3.6))[1].tolist() == [True] * 40 + [False] * 12


def test_a_crawling_vehicle_gives_no_manoeuvre():
    assert steering.recover(s_curve(), 2.0, VEHICLE_SETS["SET1"], knot_spacing=2) is None
