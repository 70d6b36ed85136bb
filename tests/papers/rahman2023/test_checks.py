"""The made roads hold what they are said to hold, and the measures against lane keepers tell them apart."""

from functools import cache

import numpy as np
import pytest
from made_up import changing_road, road_of, traffic

from lcstudy import controls
from lcstudy.numerics.stats import Resampling
from lcstudy.papers.rahman2023 import checks, measures
from lcstudy.published import read_paper
from lcstudy.study import findings

PAPER, QUICK = read_paper("rahman2023"), Resampling(resamples=20)
TIME = np.arange(-150, 151) / 10
RAMPS = np.tile(np.interp(TIME, [-3, 3], [3.6, 0]), (40, 1))


@cache
def steady(wander=0.002, keepers=40):
    return changing_road(RAMPS, [15.0, 20.0], wander=wander, keepers=keepers)


@cache
def swaying(time_step=0.1):
    """40 changers and 80 lane keepers, whose speeds all rise and fall alike but for the phase."""
    time, phase = np.arange(-15, 15, time_step), np.random.default_rng(0).uniform(0, 7, (120, 1))
    along = 5000 * np.arange(120)[:, None] + 20 * time + 8 * np.sin(time / 4 + phase)
    across = np.where(np.arange(120)[:, None] < 40, np.interp(time, [-3, 3], [5.4, 1.8]), 5.4)
    speed = 20 + 2 * np.cos(time / 4 + phase)
    return road_of(along, across, 1 + (across > 3.6), speed=speed, time_step=time_step)


def fitted(road):
    return np.array([sideways.parameters for sideways, _ in measures.select(road).fits])


def weights(road):
    return np.array([fit.parameters for fit in measures.select(road).forwards])


def test_a_planted_sigma_is_recovered_and_drawn_ones_vary():
    assert fitted(checks.tanh_drivers(steady(), 0, sigma=4))[:, 1] == pytest.approx(4, rel=0.05)
    _, sigma, duration, _ = fitted(checks.tanh_drivers(steady(), 0)).T
    assert np.log(sigma / duration).std() == pytest.approx(0.35, abs=0.1)  # of the two draws together


@pytest.mark.parametrize("time_step", [0.1, 0.04])
def test_a_steady_road_has_weights_of_one_and_a_weighted_one_has_the_printed_error(time_step):
    road = swaying(time_step)
    before = road.rows.copy()
    assert np.abs(weights(road) - 1).max() > 0.1
    assert weights(checks.redriven(road, 0, variation="removed")) == pytest.approx(1, abs=0.003)
    errors = measures.select(checks.redriven(road, 0, variation="removed", weighted=True)).errors
    printed = PAPER.claims["longitudinal_rmse_uncalibrated"].published
    assert errors["longitudinal_raw"].mean() == pytest.approx(printed, rel=0.05)
    assert road.rows.equals(before)


def test_flipping_mirrors_some_weights_and_moves_no_crossing():
    road = swaying()
    made = checks.redriven(road, 0, variation="flipped")
    real, flipped = weights(road)[:, 1] - 1, weights(made)[:, 1] - 1
    assert np.abs(flipped) == pytest.approx(np.abs(real), abs=0.005)
    assert 0.3 < np.mean(real * flipped < 0) < 0.7
    rows = measures.select(road).events["row"]
    assert made.rows["along"][rows].equals(road.rows["along"][rows])


def test_one_curve_differs_only_as_wander_does():
    one, varied = (checks.tanh_drivers(steady(0.1), 0, **how) for how in ({"sigma": 5}, {}))
    assert measures.crossings_differ(one, QUICK)["value"] == pytest.approx(1, abs=0.3)
    assert measures.crossings_differ(varied, QUICK)["low"] > 2


def test_lane_keepers_gain_alike_until_they_are_weighted():
    plain, weighted = (checks.moved_keepers(swaying(), 0, weighted=each) for each in (False, True))
    assert measures.changers_gain_more(plain, QUICK)["value"] == pytest.approx(1, abs=0.25)
    assert measures.changers_gain_more(weighted, QUICK)["low"] > PAPER.findings["changers_gain_more"].limit


def test_no_more_lane_keepers_move_than_real_changes_are_fitted():
    road = swaying()
    crawling = controls.with_columns(road, speed=road.rows["speed"].mask(road.rows["track"] < 15, 0.0))
    made = checks.moved_keepers(crawling, 0)
    assert [len(measures.select(each, lanes="all").moves) for each in (crawling, made)] == [25, 25]


@pytest.mark.parametrize("key", ["crossings_differ", "changers_gain_more"])
def test_without_lane_keeping_there_is_nothing_to_compare_with(key):
    short = changing_road(RAMPS[:, 80:-80], [20.0])
    assert getattr(measures, key)(short, QUICK)["n"] == 0


def test_each_kind_of_made_road_is_too_thin_on_three_vehicles():
    road = traffic({1: [2] * 60 + [1] * 60, 2: [1] * 120, 3: [2] * 120})
    for key in ("crossings_differ", "changers_gain_more", "safety_gap"):
        found = findings.run_checks("rahman2023", PAPER.findings[key], getattr(measures, key), road, QUICK)
        assert (found["result"] == "too thin").all()
