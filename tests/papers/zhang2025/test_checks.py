"""Each made road gives back, through the paper's own equations, what was put into it."""

import numpy as np
import pandas as pd
import pytest
from made_up import traffic
from scipy import stats

from lcstudy.numerics.dtw import warp
from lcstudy.numerics.stats import Resampling
from lcstudy.papers.zhang2025 import checks, measures
from lcstudy.papers.zhang2025.clustering import GAP_CENTRES, nearest_centre
from lcstudy.papers.zhang2025.gaps import WINDOW, GapSeries
from lcstudy.published import read_paper

PAPER, CHANGES, RNG = read_paper("zhang2025"), 800, np.random.default_rng(0)
GAPS = np.minimum(RNG.lognormal(0.6, 0.8, (2, CHANGES, 1)), 15) * (1 + 0.02 * WINDOW)
SPEEDS = (
    RNG.normal(0, 1, (2, CHANGES, 1)) + np.array([[[-4]], [[4]]]) * (np.arange(CHANGES) % 3 == 0)[:, None]
)
SPEEDS = SPEEDS + 0.1 * WINDOW
EVENTS = pd.DataFrame({"track": np.arange(CHANGES) * 2 // 3, "site": "test"})  # some change twice
CASE = GapSeries(EVENTS, np.full((CHANGES, len(WINDOW)), 25.0), GAPS, SPEEDS, {})
ROAD = checks.meeting(CASE, GAPS, SPEEDS)


def test_a_meeting_has_the_given_series_and_vehicles():
    found = measures.series_of(ROAD)
    np.testing.assert_allclose([found.gaps, found.relative_speeds], [GAPS, SPEEDS], atol=1e-8)
    assert found.events["track"].tolist() == EVENTS["track"].tolist()


def test_exchanged_sides_are_alike_or_as_far_apart_as_the_papers_means():
    alike, parted = (measures.series_of(checks.exchanged_sides(ROAD, 0, parted=way)) for way in (False, True))
    assert abs(np.diff(alike.relative_speeds, axis=0).mean()) < 0.5 < 2 < np.diff(SPEEDS, axis=0).mean()
    np.testing.assert_allclose(np.diff(parted.relative_speeds - alike.relative_speeds, axis=0), 1.44 + 0.35)
    np.testing.assert_allclose(parted.gaps[1] / parted.gaps[0], alike.gaps[1] / alike.gaps[0] * 2.76 / 2.45)


def test_the_power_law_is_one_and_only_the_cut_one_loses_changes():
    whole, cut = (checks.power_law(ROAD, 0, cut=way) for way in (False, True))
    assert len(measures.series_of(cut).events) < len(measures.series_of(whole).events) == CHANGES
    for side in measures.series_of(whole).gaps.mean(axis=2):
        logs = np.log(side / side.min())
        assert stats.kstest(logs / logs.mean(), "expon").pvalue > 0.01
    found = measures.light_within_reach(cut, Resampling(resamples=50))
    assert found["low"] < 1 < found["high"]


def test_one_cloud_has_the_papers_log_normal_and_no_groups():
    found = measures.series_of(checks.one_cloud(ROAD, 0))
    logs = np.log(found.gaps.mean(axis=2))
    assert [*np.exp(logs.mean(axis=1)), logs.std()] == pytest.approx([1.72, 1.91, 0.86], rel=0.1)
    between = [np.mean(abs(lag - lead - 4) < 1) for lead, lag in (SPEEDS, found.relative_speeds)]
    assert between[1] > 4 * between[0]


def test_groups_lie_at_their_centres_and_a_pulse_lasts_a_second():
    steady, pulsed = (measures.series_of(checks.groups(ROAD, 0, pulse=size)) for size in (0, 0.5))
    labels = nearest_centre(GAPS, GAP_CENTRES)
    for label in (0, 1, 3):  # the others are a handful
        assert steady.gaps[:, labels == label].mean(axis=(1, 2)) == pytest.approx(GAP_CENTRES[label], abs=0.4)
    overtaking = np.diff(steady.relative_speeds.mean(axis=2), axis=0)[0] > 4
    assert overtaking.mean() == pytest.approx(1 / 3, abs=0.05)
    assert steady.relative_speeds[:, overtaking].mean(axis=(1, 2)) == pytest.approx([-4, 4], abs=0.3)
    np.testing.assert_allclose((pulsed.gaps - steady.gaps).sum(axis=2), 0.5 * 10, atol=1e-6)


def test_wider_groups_spread_in_proportion():
    neutral = nearest_centre(GAPS, GAP_CENTRES) == 1  # far enough ahead that no lead gap is folded at zero
    narrow, wide = (measures.series_of(checks.groups(ROAD, 0, width=each)).gaps for each in (0.5, 1))
    assert wide[0, neutral].mean(axis=1).std() == pytest.approx(2 * narrow[0, neutral].mean(axis=1).std())


def test_the_nearest_centre_is_that_of_dtw():
    series = RNG.uniform(0, 6, (2, 20, 1)) + RNG.normal(0, 2, (2, 20, 8))
    costs = [
        [
            sum(warp(side, np.full(8, at))[0] ** 2 for side, at in zip(pair, centre, strict=True))
            for centre in GAP_CENTRES
        ]
        for pair in series.swapaxes(0, 1)
    ]
    assert nearest_centre(series, GAP_CENTRES).tolist() == np.argmin(costs, axis=1).tolist()


def test_a_lane_keeper_meets_the_traffic_beside_it():
    # Vehicle 2 keeps to the lane that vehicle 1 leaves, and is 45 m behind one vehicle and 25 m ahead of another.
    lanes = {1: [2] * 40 + [1] * 40, 2: [2] * 400, 3: [1] * 400, 4: [1] * 400}
    road = traffic(lanes, starts={1: 300, 3: 45, 4: -25})
    np.testing.assert_allclose(measures.series_of(checks.lane_keepers(road, 0)).gaps.mean(axis=2), [[4], [2]])


def test_a_road_without_neighbours_has_no_checks():
    road = traffic({1: [2] * 40 + [1] * 40, 2: [2] * 400}, time_step=0.04, every_vehicle=False)
    for check in [each for finding in PAPER.findings.values() for each in (finding.control, finding.planted)]:
        assert getattr(checks, check.road)(road, 0, **check.options) is None
