"""Each finding fails on made-up lane changes without its effect, and holds where the effect is planted."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import outcome, road_of
from scipy.ndimage import gaussian_filter1d

from lcstudy.numerics import s_curves
from lcstudy.numerics.s_curves import quintic
from lcstudy.numerics.stats import Resampling
from lcstudy.papers.comparison import checks, measures
from lcstudy.published import read_paper

PAPER = read_paper("comparison")
TIME = np.arange(-140, 141) / 10


@cache
def road(*, shape=quintic, durations=(4, 10), gaps=0, wander=0.01, count=40, seed=0):
    """Lane changes between two neighbours, whose gaps grow with the duration if ``gaps`` is 1, and shrink if -1."""
    rng = np.random.default_rng(seed)
    share = rng.uniform(size=(count, 1))
    across = 5.4 - 3.6 * shape(0.5 + TIME / np.interp(share, [0, 1], durations))
    along = 5000 * np.arange(count)[:, None] + rng.uniform(12, 14, (count, 1)) * TIME
    gap = 40 + 50 * gaps * (share - 0.5) + rng.uniform(-3, 3, (count, 1))
    everyone = np.vstack([across, np.full((2 * count, len(TIME)), 1.8), np.full((count, len(TIME)), 5.4)])
    noise = gaussian_filter1d(rng.normal(size=everyone.shape), 4)
    along = np.vstack([along, along + gap, along - gap, along + 2000])
    return road_of(along, everyone + wander * noise / noise.std(), 1 + everyone // 3.6)


def elsewhere(made):
    (recording,) = made.recordings.values()
    return replace(made, recordings={"test": replace(recording, site=replace(recording.site, name="other"))})


CASES = {
    "describes_better": ({}, {"shape": s_curves.tanh}),
    "shared_shape": ({}, {"shape": s_curves.tanh}),
    "predicts_better": ({"durations": (7, 7), "wander": 0.1}, {}),
    "shape_matters": ({"durations": (7, 7), "wander": 0.3}, {"shape": s_curves.tanh, "durations": (7, 7.2)}),
    "same_drivers": ({"gaps": -1}, {"gaps": 1}),
}


@pytest.mark.parametrize("key", CASES)
def test_it_fails_on_its_null_and_holds_when_planted(key):
    measure = getattr(measures.Analysis(()), key)
    assert [outcome(PAPER.findings[key], measure, road(**case)) for case in CASES[key]] == ["fails", "holds"]


def test_models_carry_over_from_a_like_road_and_not_from_an_unlike_one():
    here = road(durations=(7, 7), wander=0.1)
    others = [road(durations=(3, 3), wander=0.1, seed=1), road(durations=(7, 7), wander=0.1, seed=1)]
    found = [
        outcome(PAPER.findings["carries_over"], measures.Analysis((here, elsewhere(each))).carries_over, here)
        for each in others
    ]
    assert found == ["fails", "holds"]


def test_the_planting_ties_steep_paths_to_small_gaps():
    made = checks.varied_tanhs(road(gaps=-1), 0, link=0.95)
    assert measures.Analysis(()).same_drivers(made, Resampling())["value"] > 0.75


@given(st.floats(-2, 2), st.floats(2, 12), st.floats(-4, -1), st.sampled_from([quintic, s_curves.tanh]))
def test_a_planted_s_curve_is_recovered(middle, duration, last, shape):
    found = s_curves.fit(shape, TIME, s_curves.SCurve(shape, 0.5, last, middle, duration)(TIME))
    assert (found.first, found.last, found.middle, found.duration) == pytest.approx(
        (0.5, last, middle, duration), abs=0.03
    )
