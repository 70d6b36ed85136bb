import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import make_lsq_spline

from lcstudy.datasets import data_folder
from lcstudy.lane_changes import WINDOW
from lcstudy.numerics import road_noise
from lcstudy.papers.li2018 import smoothing, steering
from lcstudy.papers.li2018.bicycle import VEHICLE_SETS, Vehicle
from lcstudy.papers.li2018.steering import TIME


def s_curve(centre=0.0):
    return 1.8 * (1 - np.tanh((WINDOW - centre) / 1.5))


def test_away_from_the_ends_the_spline_is_scipys_least_squares_one():
    path = s_curve() + np.random.default_rng(0).normal(0, 0.01, len(WINDOW))
    spline = make_lsq_spline(WINDOW, path, np.pad(np.arange(-10.0, 11), 5, mode="edge"), 5)
    found, middle = steering.smooth(path, knot_spacing=1), np.abs(TIME) < 2
    np.testing.assert_allclose(found[:, middle], [spline(TIME[middle], n) for n in range(3)], atol=3e-3)
    np.testing.assert_allclose(found[2, [0, -1]], 0, atol=1e-9)


def test_the_ten_percent_rule_on_a_sine():
    span = steering.ten_percent_rule(np.sin(np.pi * TIME / 3) * (np.abs(TIME) < 3))
    edge = 3 - 3 / np.pi * np.arcsin(0.1)
    assert TIME[span][[0, -1]] == pytest.approx([-edge, edge], abs=steering.STEP)
    assert steering.ten_percent_rule(np.zeros(len(TIME))) is None


def test_left_and_right_changes_become_the_same_path():
    left, right = steering.to_target_lane(np.array([5 + s_curve(), 9 - s_curve()]), np.array([False, True]))
    np.testing.assert_allclose([left, right], [s_curve()] * 2, atol=1e-3)


def test_clustering_rejects_planted_double_and_aborted_changes():
    rng = np.random.default_rng(0)
    abnormal = [s_curve() + s_curve(4), s_curve() - s_curve(4), 0.1 * np.sin(WINDOW)] * 4
    paths = np.array([s_curve(rng.normal(0, 0.3)) for _ in range(40)] + abnormal) + rng.normal(
        0, 0.1, (52, 1)
    )
    assert steering.cluster_paths(paths, np.full(52, 3.6))[1].tolist() == [True] * 40 + [False] * 12


def test_a_crawling_vehicle_gives_no_manoeuvre():
    assert steering.recover(s_curve(), 2.0, VEHICLE_SETS["SET1"], knot_spacing=2) is None


@pytest.mark.parametrize("frequency", [0.1, 0.25, 0.4])
def test_the_penalised_spline_passes_a_wave_as_the_closed_form_says(frequency):
    found = steering.smooth(np.cos(2 * np.pi * frequency * WINDOW), cutoff=0.25)[0, TIME == 0]
    assert found == pytest.approx(1 / (1 + (frequency / 0.25) ** 6), abs=0.01)


def against_measured_steering(noise=0.0, *, cutoff):
    """The correlation and the gain of the recovered steering on the measured one, in five windows of a real drive."""
    file = data_folder() / "steering" / "comma2k19-rav4.csv"
    if not file.exists():
        pytest.skip(f"no measured steering: {file} is absent")
    drive, near, found = pd.read_csv(file), np.abs(TIME) <= 7, []
    rav4 = Vehicle(1700, 2900, 120_000, 140_000, 1.2, 1.46)  # guessed, but for the wheelbase
    for centre in np.linspace(10, 49.9, 5):
        east, north, speed = (
            np.interp(centre + WINDOW, drive["time"], drive[name]) for name in ("east", "north", "speed")
        )
        place = east + 1j * north - (east[0] + 1j * north[0])
        offset = (place * abs(place[-1]) / place[-1]).imag  # from the chord, to the left
        measured = np.radians(np.interp(centre + TIME[near], drive["time"], drive["steering_wheel_deg"])) / 16
        for path in np.atleast_2d(offset + noise):
            ours = rav4.invert(speed.mean(), steering.STEP, steering.smooth(path, cutoff=cutoff))[near, 4]
            found.append([np.corrcoef(measured, ours)[0, 1], np.polyfit(measured, ours, 1)[0]])
    return np.median(found, axis=0)


def test_a_real_cars_steering_is_recovered_from_its_own_path():
    assert against_measured_steering(cutoff=0.4) == pytest.approx([0.8, 0.65], abs=0.05)


def test_lane_keeping_steering_drowns_in_video_noise(excerpt):
    road = excerpt.at_sites("US-101")
    noise = road_noise.wander_at(np.full(40, 17.0), road)
    assert against_measured_steering(noise, cutoff=smoothing.best_cutoff(road))[0] == pytest.approx(
        0.3, abs=0.05
    )
