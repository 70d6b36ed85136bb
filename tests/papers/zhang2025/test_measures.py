"""No finding holds on made-up series without its effect, and each holds where the effect is planted."""

import numpy as np
import pandas as pd
import pytest
from made_up import outcome, traffic
from scipy import stats

from lcstudy.numerics.stats import Resampling
from lcstudy.papers.zhang2025 import measures
from lcstudy.papers.zhang2025.gap_styles import groupless_copy, planted_gaps, unstructured_gaps
from lcstudy.papers.zhang2025.gaps import WINDOW, GapSeries
from lcstudy.published import read_paper

PAPER = read_paper("zhang2025")
RNG = np.random.default_rng(0)
ROAD, CHANGES = traffic({1: [1]}), 240


def level(values, wobble=0.01):
    """Series that stay near these values, which are shaped (2, changes)."""
    return values[:, :, None] * np.exp(RNG.normal(0, wobble, (*values.shape, len(WINDOW))).cumsum(axis=2))


def pulses(kinds):
    """Kinds of series that differ only in shape, each with its pulse at any time."""
    kind, when = RNG.integers(kinds, size=(CHANGES, 1)), RNG.uniform(-2.2, 2.2, (2, CHANGES, 1))
    heights = np.array([[3, -3, 3, -3, 0], [3, 3, -3, -3, 0]])[:, kind]
    return 4 + heights * np.exp(-(((WINDOW - when) / 0.3) ** 2)) + RNG.normal(0, 0.05, when.shape)


ALIKE, CLOUD = level(RNG.lognormal(0.6, 0.8, (2, CHANGES))), level(RNG.normal(0, 3, (2, CHANGES)))
CASES = {
    "log_normal": (level(1 + RNG.pareto(2.5, (2, 600))), level(RNG.lognormal(0.6, 0.8, (2, 600)), 0.002)),
    "gaps_differ": (np.hstack([ALIKE, ALIKE[::-1]]), ALIKE * [[[1]], [[2]]]),
    "speeds_differ": (np.hstack([CLOUD, CLOUD[::-1]]), CLOUD + np.array([[[0]], [[3]]])),
    "gap_styles": (unstructured_gaps(CHANGES), planted_gaps(CHANGES)[0]),
    "speed_styles": (CLOUD, CLOUD / 3 + np.array([[[-4]], [[4]]]) * RNG.integers(2, size=(CHANGES, 1))),
    "dtw_beats_euclidean": (planted_gaps(CHANGES)[0], (pulses(5), pulses(2))),
}


def case_of(series):
    gaps, speeds = series if isinstance(series, tuple) else (series, series)
    return GapSeries(pd.DataFrame({"track": range(gaps.shape[1])}), gaps[0], gaps, speeds, {})


@pytest.mark.parametrize("key", CASES)  # test_checks.py has the findings that need a road
def test_it_does_not_hold_on_its_null_and_holds_when_planted(key, monkeypatch):
    monkeypatch.setattr(measures, "HALVES", 10)
    found = []
    for case in map(case_of, CASES[key]):
        monkeypatch.setattr(measures, "series_of", lambda road, sample, case=case: case)
        found.append(outcome(PAPER.findings[key], getattr(measures, key), ROAD))
    # Where the limit is the null's own value, an interval about it can only leave the question open.
    exact = key in ("log_normal", "gaps_differ", "speeds_differ")
    near = (
        key == "gap_styles"
    )  # this log-normal cloud is 1.3 SDs above its copies, and its interval reaches 2
    assert found == ["untested" if exact or near else "fails", "holds"]


def test_two_groups_five_sds_apart_are_found(monkeypatch):
    rng = np.random.default_rng(1)
    two = rng.normal(size=(2, 473)) + np.array([[-5], [5]]) / np.sqrt(2) * rng.integers(2, size=473)
    case = case_of(two[:, :, None] + rng.normal(0, 0.03, (2, 473, len(WINDOW))).cumsum(axis=2))
    monkeypatch.setattr(measures, "series_of", lambda road, sample: case)
    assert measures.speed_styles(ROAD, Resampling())["low"] > PAPER.findings["speed_styles"].limit


def test_the_balance_of_ranks_is_wilcoxons_statistic():
    case = case_of(ALIKE * [[[1]], [[1.2]]])
    count, balance = (
        ALIKE[0].size,
        measures.rank_balance(case, Resampling(resamples=2), "gaps", "sample")["value"],
    )
    statistic = stats.wilcoxon(*case.gaps.reshape(2, -1)).statistic
    assert balance == pytest.approx(100 * (1 - 4 * statistic / (count * (count + 1))))
    rows = PAPER.claims["rows_i294"].published
    for name in ("gaps", "speeds"):
        printed, even = PAPER.claims[f"wilcoxon_{name}_i294"], rows * (rows + 1) / 4
        assert PAPER.findings[f"{name}_differ"].published["I-294"] == round(
            100 * (1 - printed.published / even), 1
        )
        assert printed.tolerance < 0.51 * (even - printed.published)


@pytest.mark.parametrize("skewed", [False, True])
def test_a_groupless_copy_keeps_the_moments_and_loses_the_groups(skewed):
    two = 2 + 6 * RNG.integers(2, size=(2, 2000)) + RNG.normal(0, 0.3, (2, 2000))
    series = level(two)
    copy = groupless_copy(series, skewed=skewed)
    moments = [[each.mean(), each.std(), np.diff(each).std()] for each in (series, copy)]
    np.testing.assert_allclose(*moments, rtol=0.25 if skewed else 0.05)
    assert np.mean(abs(series - 5) < 0.5) < 0.01 < 0.08 < np.mean(abs(copy - 5) < 0.5)
