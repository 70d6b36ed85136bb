import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from scipy.interpolate import CubicSpline

from lcstudy.papers.li2018 import steering
from lcstudy.papers.li2018.bicycle import VEHICLE_SETS
from lcstudy.papers.li2018.reference_vehicle import reference_lane_change, smooth_swerve
from lcstudy.papers.li2018.steering import STEP, TIME

CAR = VEHICLE_SETS["SET1"]


@given(st.sampled_from(list(VEHICLE_SETS.values())), st.floats(2, 35))
def test_the_appendix_equals_scipys_transfer_function(car, speed):
    a, b = car.matrices(speed)
    numerator, denominator = signal.ss2tf(a, b[:, None], [[0, 0, 0, 1]], [[0]])
    d, n = car.transfer(speed)
    np.testing.assert_allclose(d, numerator[0, 2:], rtol=1e-5)
    np.testing.assert_allclose(n, denominator[:3], rtol=1e-5, atol=1e-6)


def test_steady_cornering_follows_the_understeer_formula():
    understeer = CAR.mass / 4.4 * (2.2 / CAR.front_stiffness - 2.2 / CAR.rear_stiffness)
    yaw_rate = CAR.drive(20, TIME, np.full(len(TIME), 0.01))[-1, 1]
    assert yaw_rate == pytest.approx(0.01 * 20 / (4.4 + understeer * 20**2))


@pytest.mark.parametrize("speed", [3, 8, 16])
@pytest.mark.parametrize("name", VEHICLE_SETS)
def test_inversion_undoes_driving_even_where_it_is_stiff(name, speed):
    car, truth = VEHICLE_SETS[name], 0.01 * smooth_swerve(6)
    fine = np.linspace(-10, 10, 8001)  # corners in the steering would excite the fast mode
    states = car.drive(speed, fine, CubicSpline(TIME, truth)(fine))[::20]
    a, b = car.matrices(speed)
    path = np.array([states[:, 3], states @ a[3], states @ (a[3] @ a) + truth * (a[3] @ b)])
    expected = np.column_stack([states, truth])
    assert (np.abs(car.invert(speed, STEP, path) - expected).max(0) < 0.005 * np.abs(expected).max(0)).all()


def test_the_speed_floor_is_enforced():
    with pytest.raises(ValueError, match=r"at least 3\.0 m/s"):
        CAR.invert(2.9, STEP, np.zeros((3, 9)))


@pytest.mark.parametrize("speed", [10, 25])
def test_steering_of_an_independent_nonlinear_car_is_recovered(speed):
    car, path, truth = reference_lane_change(speed)
    found = steering.recover(path[::2], speed, car, knot_spacing=1.0).steering
    assert np.abs(found - truth).max() < 0.1 * np.abs(truth).max()
