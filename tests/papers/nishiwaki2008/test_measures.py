"""Each finding fails on made-up lane changes without its effect, and holds where the effect is planted."""

from functools import cache

import numpy as np
import pytest
from made_up import outcome, road_of
from scipy.ndimage import gaussian_filter1d

from lcstudy.numerics.s_curves import quintic, ramp
from lcstudy.papers.nishiwaki2008 import measures
from lcstudy.papers.nishiwaki2008.passing_trials import passing_trials
from lcstudy.published import read_paper

PAPER = read_paper("nishiwaki2008")
COUNT, SPEED = 45, 20.0


def wander(shape, size, rng):
    noise = gaussian_filter1d(rng.normal(size=shape), 8)
    return size * noise / noise.std()


@cache
def twice(*, habits):
    """Vehicles that change lane twice, and take their own time over it if they have ``habits``."""
    rng, time = np.random.default_rng(0), np.arange(450) / 10
    first = rng.uniform(3, 10, (150, 1))
    second = first if habits else rng.uniform(3, 10, (150, 1))
    back = np.where(np.arange(150)[:, None] % 2, 1, -1)
    across = 9 - 3.6 * quintic(0.5 + (time - 12) / first) + 3.6 * back * quintic(0.5 + (time - 32) / second)
    along = 5000 * np.arange(150)[:, None] + rng.uniform(18, 22, (150, 1)) * time
    return road_of(along, across + wander(across.shape, 0.02, rng), 1 + across // 3.6)


@cache
def once(*, shape=quintic, durations=(7, 7.5), hazards=False):
    """Lane changes between two neighbours. With ``hazards``, V3 is closing fast on the brisk half of the drivers."""
    rng, time = np.random.default_rng(0), np.arange(-140, 141) / 10
    brisk = np.arange(COUNT)[:, None] % 3 > 0
    duration = np.where(brisk, *durations) + rng.uniform(-0.3, 0.3, (COUNT, 1))
    across = 5.4 - 3.6 * shape(0.5 + time / duration)
    along = 5000 * np.arange(COUNT)[:, None] + SPEED * time
    ahead, behind = along + 80, along - 80
    if hazards:
        behind = np.where(brisk, along - 10 + 3 * (time - duration / 2 - 1.5), behind)
        ahead = np.where(brisk, ahead, along + 3 * (time + duration / 2 + 2))
    everyone = np.vstack([across, np.full((2 * COUNT, len(time)), 1.8)])
    along = np.vstack([along, ahead, behind]) + wander(everyone.shape, 0.02, rng)
    return road_of(along, everyone + wander(everyone.shape, 0.01, rng), 1 + everyone // 3.6)


CASES = {
    "own_habits": (lambda: twice(habits=False), lambda: twice(habits=True)),
    "three_phases": (lambda: once(shape=ramp, durations=(26, 27)), once),
    "close_candidate": (lambda: once(shape=ramp, durations=(26, 27)), once),
    "selected_follows": (lambda: once(shape=ramp, durations=(26, 27)), once),
    "selection_helps": (once, lambda: once(durations=(5, 12), hazards=True)),
}


@pytest.mark.parametrize("key", PAPER.findings)
def test_it_fails_on_its_null_and_holds_when_planted(key):
    measure = getattr(measures.Analysis(), key, None) or getattr(measures, key)
    null, planted = (outcome(PAPER.findings[key], measure, case()) for case in CASES[key])
    # Without habits the ratio is 1, but it would take a thousand vehicles to put its whole interval under 1.1.
    assert (null, planted) == ("untested" if key == "own_habits" else "fails", "holds")


def test_hazards_bind_in_the_simulated_copy():
    def longest_chosen(hazards):
        trials = passing_trials(trials=15, hazards=hazards)
        return measures.Experiment(trials, False, measures.Training()).selected()["longest"].mean()

    assert longest_chosen(True) < 0.7 < longest_chosen(False)
