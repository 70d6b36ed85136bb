from dataclasses import replace
from math import nan

import pytest
from made_up import traffic

from lcstudy.numerics.stats import Resampling
from lcstudy.published import Finding, Fork, read_paper
from lcstudy.report.runner import choose_notebooks
from lcstudy.study import findings
from lcstudy.study.claims import Estimate

FORKS = {name: Fork(f"choice {name}", {"which": number}) for number, name in enumerate("ab", 1)}
GROWS = Finding("It grows.", "Abstract", "Growth", "%", "above", FORKS, limit=10, published={"road": 30})
YES, NO, UNSURE, THIN = (30, 20, 40, 50), (0, -5, 5, 50), (12, 2, 22, 50), (30, 20, 40, 19)


@pytest.mark.parametrize(
    ("relation", "ours", "expected"),
    [
        ("above", YES, "agrees"),
        ("above", UNSURE, "unclear"),
        ("above", NO, "disagrees"),
        ("above", THIN, "too thin"),
        ("above", (nan, nan, nan, 50), "too thin"),
        ("below", NO, "agrees"),
        ("below", YES, "disagrees"),
        ("beyond", (-30, -40, -20, 50), "agrees"),
        ("beyond", (0, -15, 15, 50), "unclear"),
        ("beyond", NO, "disagrees"),
        ("equal", (35, 30, 41, 50), "agrees"),
        ("equal", (30, -100, 160, 50), "unclear"),
        ("equal", (45, 38, 52, 50), "unclear"),
        ("equal", NO, "disagrees"),
    ],
)
def test_one_analysis(relation, ours, expected):
    assert findings.result_of(replace(GROWS, relation=relation), Estimate(*ours), 30) == expected


def row(*results, finding=GROWS):
    def measure(road, resampling, which=0):
        return results[which] and dict(zip(["value", "low", "high", "n"], results[which], strict=True))

    return findings.row_of(
        finding, "road", findings.run_forks(finding, measure, traffic({1: [1]}), Resampling())
    )


@pytest.mark.parametrize(
    ("results", "outcome", "held", "tried", "words"),
    [
        ((YES, YES, YES), "holds", 3, 3, "2 fork(s)"),
        ((YES, None, THIN), "holds", 1, 1, "Too few vehicles to try choice b"),
        ((YES, YES, NO), "fragile", 2, 3, "not so with choice b (0%)"),
        ((YES, UNSURE, YES), "fragile", 2, 3, "too uncertain to tell with choice a"),
        ((NO, YES, NO), "fragile", 1, 3, "It is so with choice a"),
        ((NO, UNSURE, NO), "fails", 0, 3, "above 10%"),
        ((UNSURE, NO, NO), "untested", 0, 0, "More vehicles"),
        ((THIN, YES, YES), "untested", 0, 0, "Too thin: 19"),
    ],
)
def test_outcomes(results, outcome, held, tried, words):
    found = row(*results)
    assert (found["outcome"], found["forks_held"], found["forks_tried"]) == (outcome, held, tried)
    assert words in found["because"]


def test_an_incomparable_road_gives_a_value_and_no_outcome():
    found = row(YES, YES, YES, finding=replace(GROWS, incomparable={"road": "It is filtered."}))
    assert (found["ours"], found["outcome"], found["because"]) == (30, "untested", "It is filtered.")


@pytest.mark.parametrize("name", [path.stem for path in choose_notebooks([])])
def test_no_limit_of_ours_stands_as_a_published_number(name):
    claims = read_paper(name).claims.values()
    assert not [
        claim
        for claim in claims
        if claim.relation != "equal"
        and claim.published == claim.bound <= 1
        and not (claim.own_input or claim.site == "I-80")
    ]
    assert not [claim for claim in claims if "limit ours" in claim.description]
