"""Each made road lacks what it should, and has what is planted at the stated size."""

from dataclasses import replace

import numpy as np
import pytest
from made_up import road_of, traffic

from lcstudy.numerics.stats import Resampling
from lcstudy.papers.delpiano2021 import checks, measures
from lcstudy.papers.delpiano2021 import lane_discipline as ld
from lcstudy.papers.delpiano2021.random_walk import AR1, fit_force
from lcstudy.published import read_paper

PAPER = read_paper("delpiano2021")
MAKERS = sorted({check.road for each in PAPER.findings.values() for check in (each.control, each.planted)})
VEHICLES, STEPS = 600, 100


@pytest.fixture(scope="module")
def road():
    """Off-centre lanes with a shared bend, and wander that grows with speed. One vehicle in twenty stands."""
    rng = np.random.default_rng(0)
    speed, lane = rng.uniform(5, 18, (VEHICLES, 1)), rng.integers(1, 4, (VEHICLES, 1))
    along = rng.uniform(0, 400, (VEHICLES, 1)) + speed * ld.STEP * np.arange(STEPS)
    along[:30] = 300
    wander = AR1.matching(sdlp=0.1, sd_velocity=0.15).walk(walks=VEHICLES, steps=STEPS)[0] * speed / 12
    across = 3.6 * (lane - 0.5) + 0.3 * (lane - 2) + 0.25 * np.sin(along / 40) + wander
    return road_of(along, across, np.broadcast_to(lane, along.shape), time_step=ld.STEP)


def value(measure, road, **choices):
    return measure(road, Resampling(resamples=2), **choices)["value"]


def test_sliding_keeps_the_lanes_offsets_and_leaves_only_a_planted_bend(road):
    slid, bent = (checks.slid_tracks(road, 0, bent=bent) for bent in (False, True))
    assert value(measures.camera_bias, road) > 20 > 1 > value(measures.camera_bias, slid)
    plain, curved = (measures.samples_of(each, False) for each in (slid, bent))
    assert plain.groupby("lane")["position"].mean().diff()[1:].tolist() == pytest.approx([0.3, 0.3], abs=0.02)
    change = (ld.camera_bias(curved) - ld.camera_bias(plain)).diff(7).abs().max(axis=None)
    assert change == pytest.approx(0.57, abs=0.04)


def test_swapping_removes_the_growth_and_a_planted_one_is_recovered(road):
    swapped, planted = checks.swapped_wander(road, 0), checks.swapped_wander(road, 0, growth=0.5, shift=0.08)
    for measure in (measures.wander_grows, measures.velocity_grows):
        assert value(measure, road) > 50
        assert [value(measure, swapped), value(measure, planted)] == pytest.approx([0, 50], abs=12)
    # Slow vehicles stay near the start of this road, so a correction would take part of the shift for bias.
    moves = [value(measures.position_shifts, each, corrected=False) for each in (swapped, planted)]
    assert moves[1] - moves[0] == pytest.approx(8, abs=0.5)
    assert value(measures.camera_bias, swapped) == pytest.approx(value(measures.camera_bias, road), rel=0.1)


def test_normal_steps_keep_each_tracks_size_and_have_no_heavy_tails(road):
    heavy = checks.printed_doblog(road, 0)
    assert value(measures.calm_and_sudden, heavy) > 0.6
    assert value(measures.calm_and_sudden, checks.normal_steps(heavy, 0)) == pytest.approx(0.49, abs=0.02)
    real, made = (
        measures.samples_of(each).groupby("track")["velocity"].std()
        for each in (road, checks.normal_steps(road, 0))
    )
    assert real.corr(made) > 0.85


def test_the_planted_doblog_has_the_printed_force(road):
    found = fit_force(measures.samples_of(checks.printed_doblog(road, 0)))
    printed = {name: PAPER.claims[f"calibrated_{name}"].published for name in found}
    assert found == pytest.approx(printed, rel=0.15)


def test_a_driverless_walk_has_the_slope_that_its_smoothing_implies(road):
    for seconds, frames in [(0, 1), (1, 10)]:
        kernel = np.convolve(np.ones(5), np.ones(frames))
        expected = (kernel[5:] @ kernel[:-5] / (kernel @ kernel) - 1) / ld.STEP
        samples = measures.samples_of(checks.driverless(road, 0, smoothing=seconds))
        assert ld.acceleration_line(samples, "velocity")["slope"] == pytest.approx(expected, abs=0.08)


def test_standing_cars_are_the_real_ones(road):
    made = measures.samples_of(checks.standing_cars(road, 0), False)
    real = made[["track", "time"]].merge(measures.samples_of(road, False))
    assert set(made["track"]) == set(range(30))
    np.testing.assert_allclose(made[["position", "velocity"]], real[["position", "velocity"]], atol=1e-9)


@pytest.mark.parametrize("name", MAKERS)
def test_it_works_at_25_hz_without_touching_the_road_and_declines_a_thin_one(name):
    road = traffic(dict.fromkeys(range(3), [1] * 4000), time_step=1 / 25)
    assert getattr(checks, name)(road, 0) is None  # nobody moves sideways
    noise = np.random.default_rng(0).normal(0, 0.05, len(road.rows))
    road = replace(road, rows=road.rows.assign(across=road.rows["across"] + noise))
    before = road.rows.copy()
    kept = len(measures.samples_of(getattr(checks, name)(road, 0))) / len(measures.samples_of(road))
    assert kept == 0 if name == "standing_cars" else kept > 0.95
    assert road.rows.equals(before)
