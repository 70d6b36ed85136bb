"""Each finding holds only on made-up lane changes with its effect, and each made road has what it should."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from made_up import outcome, ramp_left, road_of, road_of_paths
from scipy.ndimage import gaussian_filter1d

from lcstudy.controls import with_columns
from lcstudy.numerics.s_curves import quintic, ramp
from lcstudy.numerics.stats import Resampling
from lcstudy.papers.nishiwaki2008 import checks, measures
from lcstudy.papers.nishiwaki2008.passing_trials import passing_trials
from lcstudy.papers.nishiwaki2008.selection import dtw_cost, positions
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


@cache
def drifting():
    return once(shape=ramp, durations=(26, 27))


def primary(key, road):
    finding = replace(PAPER.findings[key], forks={})
    measure = getattr(measures.Analysis(), key, None) or getattr(measures, key)
    return outcome(finding, measure, road)


def named(**options):
    road = once()
    road = with_columns(road, driver=np.where(road.rows["track"] % 2, "A", "B"))
    return checks.dealt_drivers(road, 0, **options)


def hazardous():
    return once(durations=(5, 12), hazards=True)


@cache
def swerving():
    return checks.swerving(once(), 0, metres=1.0)


CASES = {
    "own_model": (named, lambda: named(faster=0.1)),
    "three_phases": (drifting, once),
    "similar_path": (swerving, once),
    "selected_follows": (swerving, once),
    "own_habits": (lambda: twice(habits=False), lambda: twice(habits=True)),
    "close_candidate": (drifting, once),
    "selection_helps": (once, hazardous),
}


@pytest.mark.parametrize("key", PAPER.findings)
def test_it_holds_only_where_the_effect_is(key):
    null, planted = (primary(key, case()) for case in CASES[key])
    assert null in ("fails", "untested") and planted == "holds"


def test_a_steady_offset_is_read_back_in_metres():
    experiment = measures.Analysis().experiment(drifting())
    level = np.column_stack([np.full(50, SPEED), np.full(50, -2.0)])
    experiment = replace(experiment, trials=experiment.trials[:1].assign(trial=[level]))
    cost = dtw_cost(positions(level), positions(level + np.array([0, 0.3])))
    assert experiment.metres(pd.Series([cost]), "cost")[0] == pytest.approx(0.3)


def test_the_pruned_search_finds_the_least_cost():
    experiment = measures.Analysis().experiment(hazardous())
    least = [experiment.scores(n)["cost"].min() for n in experiment.trials.index]
    np.testing.assert_allclose(experiment.best("cost"), least, rtol=1e-9)


def test_among_splits_of_one_length_the_penalty_gains_less():
    measure = measures.Analysis().selection_helps
    free, held = (measure(hazardous(), Resampling(), one_length=one)["value"] for one in (False, True))
    assert abs(np.log(held)) < np.log(free) / 2


def test_swerves_have_their_size():
    assert (swerving().rows["across"] - once().rows["across"]).std() == pytest.approx(1, abs=0.02)


def test_dealt_drivers_differ_only_as_asked():
    for faster in (0, 0.1):
        trials = measures.trials_on(named(faster=faster), 0)
        speeds = trials["trial"].map(lambda trial: np.median(trial[:, 0])).groupby(trials["driver"]).median()
        assert speeds["B"] / speeds["A"] == pytest.approx(1 + faster, abs=0.01)
        assert 0.3 < ((trials["track"] % 2 == 1) == (trials["driver"] == "A")).mean() < 0.7


def test_by_habit_a_vehicle_repeats_its_move():
    def correlation(chosen_by):
        road = checks.timed_moves(twice(habits=False), 0, chosen_by=chosen_by)
        trials = measures.trials_on(road, 0)
        seconds = (trials["end"] - trials["start"]).groupby(trials["track"])
        return seconds.first().corr(seconds.last())

    assert correlation("habit") > 0.8 and abs(correlation("penalty")) < 0.25


def test_by_penalty_drivers_hurry_when_v3_closes():
    def hurry(chosen_by):
        trials = measures.trials_on(checks.timed_moves(hazardous(), 0, chosen_by=chosen_by), 0)
        lengths, chased = trials["trial"].map(len), trials["track"] % 3 > 0
        return lengths[~chased].mean() / lengths[chased].mean()

    assert hurry("penalty") > 1.2 > hurry("habit")


def test_a_road_with_too_little_is_not_made():
    road = road_of_paths(ramp_left(11, 19))
    assert checks.timed_moves(road, 0, chosen_by="habit") is None
    assert checks.dealt_drivers(road, 0) is None


def test_hazards_bind_in_the_simulated_copy():
    def longest_chosen(hazards):
        trials = passing_trials(trials=15, hazards=hazards)
        return measures.Experiment(trials, False, measures.Training()).selected()["longest"].mean()

    assert longest_chosen(True) < 0.7 < longest_chosen(False)
