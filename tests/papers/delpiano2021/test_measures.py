"""Each finding fails on made-up traffic without its effect, and holds where the effect is planted."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from made_up import outcome, road_of
from scipy.ndimage import uniform_filter1d

from lcstudy.numerics.stats import Resampling
from lcstudy.papers.delpiano2021 import lane_discipline as ld
from lcstudy.papers.delpiano2021 import measures
from lcstudy.papers.delpiano2021.lane_discipline import conditional_moments
from lcstudy.papers.delpiano2021.random_walk import AR1, Doblog
from lcstudy.published import read_paper
from lcstudy.study import findings

PAPER = read_paper("delpiano2021")
VEHICLES, STEPS = 1000, 100
RNG = np.random.default_rng(0)
SPEED, LANE = RNG.uniform(5, 18, (VEHICLES, 1)), RNG.integers(1, 4, (VEHICLES, 1))
ALONG = RNG.uniform(0, 200, (VEHICLES, 1)) + SPEED * ld.STEP * np.arange(STEPS)


def walk(model):
    return model.walk(walks=VEHICLES, steps=STEPS, warm_up=400)[0]


def driverless(smoothing=1):
    steps = uniform_filter1d(np.random.default_rng(1).normal(0, 0.03, (VEHICLES, 5 * STEPS)), smoothing)
    return steps.cumsum(axis=1)[:, ::5]


NORMAL = walk(AR1.matching(sdlp=0.15, sd_velocity=0.15))
POSITIONS = {
    "normal": NORMAL,
    "off-centre lanes": NORMAL + 0.3 * (LANE - 2),
    "bent": NORMAL + 0.25 * np.sin(ALONG / 40),
    "growing": NORMAL * SPEED / 12,
    "shifting": NORMAL / 2 + 0.01 * SPEED,
    "shifts of either sign": NORMAL / 2 + 0.01 * (SPEED - 11.5) * RNG.choice([-1, 1], (VEHICLES, 1)),
    "mixed pushes": walk(Doblog(0.07, 2.32, 0.48, 0.23, 0.013)),
    "strong damper": walk(Doblog(0.02, 0.6, 1, 0.05, 0.05)),
    "strong spring": walk(Doblog(0.04, 0.05, 1, 0.02, 0.02)),
    "driverless": driverless(),
    "driverless, smoothed": driverless(10),
    "dead zone": np.zeros((VEHICLES, STEPS)),
}
velocity = np.zeros(VEHICLES)
for step in range(1, STEPS):  # a driver who ignores all but the largest sideways speeds
    velocity += RNG.normal(0, 0.02, VEHICLES) - velocity * (abs(velocity) > 0.15)
    POSITIONS["dead zone"][:, step] = POSITIONS["dead zone"][:, step - 1] + ld.STEP * velocity


@cache
def road(name):
    lanes = np.broadcast_to(LANE, ALONG.shape)
    return road_of(ALONG, 3.6 * (lanes - 0.5) + POSITIONS[name], lanes, time_step=ld.STEP)


CASES = {
    "damper": ("strong spring", "mixed pushes"),
    "camera_bias": ("off-centre lanes", "bent"),
    "wander_grows": ("normal", "growing"),
    "velocity_grows": ("normal", "growing"),
    "position_shifts": ("shifts of either sign", "shifting"),
    "velocity_over_position": ("strong spring", "strong damper"),
    "calm_and_sudden": ("normal", "mixed pushes"),
}


@pytest.mark.parametrize("key", CASES)
def test_it_fails_on_its_null_and_holds_when_planted(key):
    found = [outcome(PAPER.findings[key], getattr(measures, key), road(name)) for name in CASES[key]]
    assert found == ["fails", "holds"]


@pytest.mark.parametrize(
    ("key", "imitation"),
    [
        ("velocity_over_position", "driverless"),
        ("calm_and_sudden", "growing"),
        ("velocity_grows", "bent"),
    ],
)
def test_it_does_not_hold_on_what_only_looks_like_the_effect(key, imitation):
    assert outcome(PAPER.findings[key], getattr(measures, key), road(imitation)) != "holds"


@pytest.mark.parametrize("key", ["damper", "velocity_over_position"])
def test_the_control_keeps_a_smoothed_walk_from_passing_for_a_driver(key):
    run = replace(PAPER.findings[key], forks={}, planted=None), getattr(measures, key)
    on = road("driverless, smoothed"), Resampling(resamples=20)
    analyses, checks = findings.run_forks(*run, *on), findings.run_checks(PAPER.name, *run, *on)
    assert findings.outcome_of(run[0], analyses, checks) == ("untested", "control passes")


def test_only_a_linear_damper_passes_for_one():
    limit = PAPER.claims["force_is_linear"].limit
    names = ["strong damper", "driverless", "dead zone"]
    linear, *others = (measures.force_is_linear(road(name), Resampling()) for name in names)
    assert linear["low"] > limit > max(each["high"] for each in others)


def test_the_speed_curve_equals_the_kernel_estimate_and_its_interval_the_plain_bootstrap():
    samples = measures.samples_of(road("growing"), False, "all").query("track < 150")
    curve = measures.SpeedCurve(samples, "position", "sd")

    def kernel(rows):
        return conditional_moments(rows["speed"], rows["position"], curve.speeds, bandwidth=1.0)["sd"]

    band = curve.band(Resampling(resamples=400))
    np.testing.assert_allclose(band["value"], kernel(samples), rtol=0.01)
    plain = Resampling(resamples=400).of_rows(samples, lambda rows: kernel(rows).iloc[20])
    assert band.iloc[20][["low", "high"]].tolist() == pytest.approx([plain["low"], plain["high"]], rel=0.04)


def test_each_difference_scheme_on_a_cubic():
    time = ld.STEP * np.arange(STEPS)[None]
    samples = ld.lane_keeping_samples(
        road_of(10 * time, 1.8 + 1e-5 * time**3, 1 + 0 * time, time_step=ld.STEP)
    )[0]
    for scheme, ahead, behind in [("backward", 0, 0.5), ("central", 0.5, 0.5)]:
        found = ld.with_difference(samples, scheme)
        now = found["time"] + ld.STEP
        slopes = [1e-5 * ((t + ahead) ** 3 - (t - behind) ** 3) / (ahead + behind) for t in (now, now + 0.5)]
        expected = [1e-5 * now**3, slopes[0], (slopes[1] - slopes[0]) / 0.5]
        np.testing.assert_allclose(found[["position", "velocity", "acceleration"]].T, expected, atol=1e-9)


def test_lane_centres_from_the_lines_recover_planted_ones(simulation):
    true = simulation.trajectories
    moved = replace(true, rows=true.rows.assign(across=true.rows["across"] + 0.4))
    samples = [ld.lane_keeping_samples(each)[0] for each in (true, moved)]
    assert samples[1]["position"].mean() - samples[0]["position"].mean() == pytest.approx(0.4)
    assert measures.position_from("lines", samples[1], moved).mean() == pytest.approx(0, abs=0.1)
