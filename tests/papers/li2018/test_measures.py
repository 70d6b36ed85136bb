"""Each finding fails on made-up lane changes without its effect, and holds where the effect is planted."""

from dataclasses import astuple, replace
from functools import cache

import numpy as np
import pytest
from made_up import changing_road, outcome

from lcstudy.lane_changes import WINDOW, find_lane_changes
from lcstudy.numerics.stats import Resampling
from lcstudy.papers.li2018 import measures, smoothing
from lcstudy.papers.li2018.bicycle import VEHICLE_SETS, Vehicle
from lcstudy.papers.li2018.preview import AT_ONCE, Factors
from lcstudy.papers.li2018.steered import drive
from lcstudy.papers.li2018.steering import CUTOFFS
from lcstudy.published import read_paper

PAPER = read_paper("li2018")
SLOPE, INTERCEPT = measures.published_line()


def padded(paths):
    return np.pad(paths, ((0, 0), (40, 40)), mode="edge")


@cache
def road(
    *,
    count=60,
    line=(SLOPE, INTERCEPT),
    speeds=(6, 18),
    rate=(0.08, 0.15),
    gain_by_speed=0,
    drift=False,
    backwards=False,
):
    """Drivers as the paper describes them, unless told otherwise. With ``drift`` they cross in a straight line."""
    rng = np.random.default_rng(0)
    speeds = rng.uniform(*speeds, count)
    drivers = [
        Factors(
            np.polyval(line, speed) * rng.lognormal(0, 0.03),
            rng.uniform(*rate) * (speed / 12) ** gain_by_speed,
            rng.uniform(0.4, 0.8) * (speed / 12) ** gain_by_speed,
            rng.uniform(0, 0.15),
        )
        for speed in speeds
    ]
    paths = np.array([drive(*each)[0] for each in zip(speeds, drivers, strict=True)])
    if backwards:
        paths = 3.6 - paths[:, ::-1]
    if drift:
        paths = np.tile(1.8 - 0.18 * WINDOW, (count, 1))
    return changing_road(padded(paths), speeds, wander=0.01, keepers=count)


CASES = {
    "steering_stands_out": ({"drift": True}, {}),
    "law_reproduces": ({"drift": True}, {}),
    "gain_rises": ({"rate": (AT_ONCE, AT_ONCE)}, {}),
    "preview_grows": ({"line": (0, 33)}, {}),
    "printed_line": ({"line": (3.5, 5)}, {}),
    "only_preview": ({"gain_by_speed": 1.5}, {"count": 250}),
    "law_has_direction": ({"backwards": True}, {}),
    "slow_take_longer": ({"line": (2.7, 0)}, {}),
}


@pytest.mark.parametrize("key", [key for key in PAPER.findings if key != "any_car"])
def test_it_fails_on_its_null_and_holds_when_planted(key):
    measure = measures.Analysis().measure(getattr(measures, key))
    finding = replace(PAPER.findings[key], forks={"rougher": PAPER.findings["any_car"].forks["rougher"]})
    found = [outcome(finding, measure, road(**case)) for case in CASES[key]]
    assert found == ["fails", "holds"]


def test_the_slope_depends_on_the_car_unless_the_cars_handle_alike(monkeypatch):
    def found(made):
        return outcome(PAPER.findings["any_car"], measures.Analysis().measure(measures.any_car), made)

    assert found(road(speeds=(10, 24))) == "fails"
    for name, size in [("SET2", 2), ("SET3", 0.5)]:  # heavier or lighter, with tyres to match
        scaled = size * np.array(astuple(VEHICLE_SETS["SET1"])[:4])
        monkeypatch.setitem(VEHICLE_SETS, name, Vehicle(*scaled, 2.2, 2.2))
    assert found(road(speeds=(10, 23))) == "holds"


def test_the_corrected_slope_is_the_planted_one_under_a_smoothing_that_inflates_it():
    # The rates are those of the copies. With slower ones, the correction takes off too much.
    blurred = measures.Steered(
        measures.Analysis().selection(road(line=(1.2, 18), rate=(0.1, 0.4))).used, {"cutoff": 0.16}
    )
    assert blurred.line[0] > 1.6
    assert measures.preview_grows(blurred, Resampling())["value"] == pytest.approx(1.2, abs=0.3)


def test_a_sideways_jump_is_not_reproduced_though_its_spline_is():
    jumps = np.tile(3.6 * (WINDOW < 0), (40, 1))
    made = changing_road(padded(jumps), np.linspace(8, 16, 40), wander=0.15, keepers=40)
    assert (
        outcome(PAPER.findings["law_reproduces"], measures.Analysis().measure(measures.law_reproduces), made)
        == "fails"
    )


def test_a_noisier_road_gets_a_lower_cutoff_and_neither_is_on_the_edge():
    paths = padded(np.tile(1.8 * (1 - np.tanh(WINDOW / 2)), (30, 1)))
    calm, noisy = (
        smoothing.best_cutoff(changing_road(paths, [12], wander=size, keepers=60)) for size in (1e-6, 0.3)
    )
    assert CUTOFFS[0] < noisy < calm < CUTOFFS[-1]


@pytest.mark.parametrize("site", ["US-101", "I-294"])
def test_on_real_roads_the_cutoff_is_not_on_the_edge(excerpt, site):
    assert smoothing.best_cutoff(excerpt.at_sites(site)) in CUTOFFS[2:-2]


def test_a_short_track_is_held_level_beyond_its_end():
    made = changing_road(1.8 * (1 - np.tanh(WINDOW[None, 30:-30])), [12], wander=0)
    sample, whole = measures.paths_of(made, find_lane_changes(made).events, reach=6)
    assert whole.all()
    np.testing.assert_allclose(sample.paths[0], 1.8 * (1 - np.tanh(WINDOW)), atol=1e-4)
    assert not measures.paths_of(made, sample.events)[1].any()
