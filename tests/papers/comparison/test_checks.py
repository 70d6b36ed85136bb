"""The made roads hold what their labels say, and each road learns from the right one."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from made_up import changing_road, traffic

from lcstudy.numerics import s_curves
from lcstudy.numerics.stats import Resampling
from lcstudy.papers.comparison import checks, contests
from lcstudy.papers.comparison.measures import Analysis
from lcstudy.published import read_paper

TIME = np.arange(-140, 141) / 10


@cache
def road(shortest, longest, site="US-101", shape=s_curves.tanh):
    paths = 3.6 * (1 - shape(0.5 + TIME / np.linspace(shortest, longest, 21)[:, None]))
    made = changing_road(paths, [13.0], wander=0.005, keepers=10)
    (recording,) = made.recordings.values()
    return replace(made, recordings={"test": replace(recording, site=replace(recording.site, name=site))})


def durations(made, shape="tanh"):
    return Analysis(()).field(made).durations(shape)


def test_one_quintic_has_the_median_duration():
    made = checks.one_quintic(road(5, 9, shape=s_curves.quintic), 0)
    found = durations(made, "quintic")
    assert np.median(found) == pytest.approx(7, abs=0.5)
    assert found.std() < 0.5  # the road's own have 1.2


def test_varied_tanhs_span_the_usual_durations():
    found = durations(checks.varied_tanhs(road(5, 9), 0, link=0.3))
    assert np.quantile(found, [0.25, 0.5, 0.75]) == pytest.approx([6.2, 7, 7.8], abs=0.4)


def test_twice_the_pace_halves_the_durations():
    found = durations(checks.varied_tanhs(road(10, 10), 0, link=0.3, pace=2))
    assert np.median(found) == pytest.approx(5, rel=0.05)


def test_a_road_learns_from_another_site_and_a_copy_from_its_original():
    here, there = road(5, 9), road(10, 10, "there")
    analysis = Analysis((there, here))
    assert analysis.teacher(here).road is there
    assert analysis.teacher(checks.one_quintic(here, 0)).road is here
    assert Analysis((here,)).teacher(here) is None


def test_wander_averages_out_of_the_shared_misfit():
    time = np.arange(51) / 10
    wander = np.random.default_rng(0).normal(size=(10, 51))
    curves = [{"observed": each, "near": 0.01 * time, "far": 0.04 * time} for each in [*wander, *-wander]]
    scored = contests.Scored([time] * 20, curves, pd.Series(range(20)))
    assert scored.shared_gain(["near"], "far", Resampling())["value"] == pytest.approx(75)


def test_linked_ranks_have_the_rank_correlation_asked_for():
    rng = np.random.default_rng(0)
    gaps = pd.Series(rng.lognormal(size=20_000)).mask(rng.random(20_000) < 0.2)
    assert gaps.corr(pd.Series(checks.linked_ranks(gaps, 0.3, rng)), "spearman") == pytest.approx(
        0.3, abs=0.02
    )


def test_no_road_is_made_from_three_vehicles():
    thin = traffic({n: [2] * 100 + [1] * 100 for n in range(3)})
    for finding in read_paper("comparison").findings.values():
        for check in (finding.control, finding.planted):
            assert getattr(checks, check.road)(thin, 0, **check.options) is None


def test_tuning_recovers_a_planted_pace_and_levels():
    rng = np.random.default_rng(0)
    now, hurry = rng.uniform(1, 2, 30), rng.uniform(0.5, 2, 30)
    clock = contests.PACES[4] * np.sqrt(hurry)[:, None] * contests.CLOCK[:51]
    paths = (0.1 - 0.2 * now)[:, None] + (0.3 + now)[:, None] * np.exp(-clock / 2)
    halves = np.tile(np.exp(-contests.CLOCK / 2), (30, 1))
    assert contests._tuned(halves, now, hurry, paths[:20], True) == pytest.approx(paths[20:], abs=2e-3)


def test_the_regression_sees_the_past_and_not_the_future():
    field = Analysis(()).field(road(5, 9))
    unrelated = np.where(contests.WINDOW > 0, np.random.default_rng(0).normal(size=(21, 1)), field.paths)
    assert field.regression_error(2) < 0.05
    assert replace(field, paths=unrelated).regression_error(2) > 0.5
