import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from peers import errors_by_solve_ivp, steer_by_solve_ivp

from lcstudy import find_lane_changes
from lcstudy.lane_changes import windows
from lcstudy.papers.li2018 import preview, steering
from lcstudy.papers.li2018.bicycle import VEHICLE_SETS
from lcstudy.papers.li2018.inference import talwar_line
from lcstudy.papers.li2018.preview import Factors
from lcstudy.papers.li2018.steered import steered_window

CAR, START = VEHICLE_SETS["SET1"], np.array([0, 0, 0, 3.6, 0])


@settings(max_examples=10)
@given(st.floats(3, 25), st.floats(0.1, 1), st.floats(0.4, 1), st.floats(0, 0.15))
def test_the_compiled_loop_equals_solve_ivp(speed, rate, gain, delay):
    factors = Factors(8 + 2 * speed, rate, gain, delay)
    expected = steer_by_solve_ivp(CAR, speed, factors, START, 200, rtol=1e-7)
    error = np.abs(preview.steer(CAR, speed, factors, START, 200) - expected).max(axis=0)
    assert (error < 0.02 * np.abs(expected).max(axis=0)).all()


def test_the_desired_heading_puts_the_target_on_the_cars_circle():
    speed, yaw_rate, offset, distance = 12.0, 0.2, 2.0, 25.0
    heading = preview.heading_error(yaw_rate, 0.0, offset, speed, distance)
    radius = speed / yaw_rate
    centre = np.array([-radius * np.sin(heading), offset + radius * np.cos(heading)])
    assert np.linalg.norm(centre - [np.sqrt(distance**2 - offset**2), 0]) == pytest.approx(radius)


def test_an_exact_manoeuvre_gives_back_all_four_factors_and_its_gain():
    factors = Factors(30.0, 0.3, 0.7, 0.1)
    run = preview.steer(CAR, 12, factors, START, len(steering.TIME))
    manoeuvre = steering.Manoeuvre(CAR, 12.0, run[:, :5], run[:, :4] @ CAR.matrices(12)[0][3], slice(0, 200))
    found = preview.fit(manoeuvre)
    assert [found[name] for name in Factors._fields] == pytest.approx(factors, rel=0.05)
    assert found["converged"]
    assert not any(found[f"{name}_on_bound"] for name in Factors._fields)
    assert np.median(preview.direct_gain(manoeuvre, factors)[60:160]) == pytest.approx(0.7, rel=0.02)


def test_the_four_errors_equal_the_plain_version():
    manoeuvre = steering.recover(steered_window(12, Factors(30, 0.3, 0.7, 0.1)), 12, CAR, knot_spacing=2)
    other = Factors(38, 0.5, 0.6, 0.15)
    assert preview.compiled_errors(manoeuvre)(other) == pytest.approx(
        errors_by_solve_ivp(manoeuvre)(other), rel=0.01
    )


def test_the_planted_preview_slope_is_recovered_from_traffic(simulation):
    events = find_lane_changes(simulation.trajectories).events
    across, speeds = (
        windows(simulation.trajectories, events["row"], name, steering.WINDOW) for name in ("across", "speed")
    )
    whole = np.isfinite(across).all(axis=1)
    paths = steering.to_target_lane(across[whole], events["direction"][whole] == "right")
    found = [
        steering.recover(*each, CAR, knot_spacing=1.0) for each in zip(paths, speeds[whole], strict=True)
    ]
    fits = preview.fit_all([each for each in found if each])
    assert len(fits) > 100
    assert talwar_line(fits["speed"], fits["preview"])["slope"] == pytest.approx(
        simulation.preview_law.slope, rel=0.1
    )


def noisy_manoeuvres(count):
    rng, manoeuvres = np.random.default_rng(0), []
    for speed in rng.uniform(4, 25, count):
        path = steered_window(speed, Factors(8 + 2 * speed, 0.3, 0.7, 0.1)) + rng.normal(0, 0.2, 201)
        manoeuvres.append(steering.recover(path, speed, CAR, cutoff=0.3))
    return [each for each in manoeuvres if each]


@pytest.mark.parametrize("constant_gain", [False, True])
def test_fits_side_by_side_equal_those_made_alone_on_the_plain_loop(constant_gain):
    manoeuvres = noisy_manoeuvres(45)  # over one block of runs, and of many lengths
    together = preview.fit_all(manoeuvres, constant_gain=constant_gain)
    assert len(together) > 32
    for manoeuvre, (_, fit) in zip(manoeuvres, together.iterrows(), strict=True):
        alone = preview.compiled_errors(manoeuvre)(Factors(*fit[list(Factors._fields)]))
        assert fit[preview.ERRORS].tolist() == pytest.approx(alone, rel=1e-8)
    for number in (0, 20, -1):
        alone = preview.fit(manoeuvres[number], errors=preview.compiled_errors, constant_gain=constant_gain)
        assert together["cost"].iloc[number] == pytest.approx(alone["cost"], rel=1e-6)


@given(st.floats(-0.99, 0.99))
def test_the_quick_arcsine_is_numpys(sine):
    assert preview.heading_error(0.0, 0.0, sine, 10.0, 1.0) == pytest.approx(-np.arcsin(sine), abs=1e-10)
