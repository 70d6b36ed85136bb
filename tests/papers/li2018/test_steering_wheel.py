import numpy as np
import pandas as pd
import pytest

from lcstudy.papers.li2018 import outside


def test_degrees_become_the_tabulated_metres():
    place = outside.metres(np.array([45, 45.001, 45]), np.array([7, 7, 7.001]))
    np.testing.assert_allclose(place, [0, 111.132j, 78.847], atol=0.01)


def test_known_steering_comes_back_on_a_bend_and_through_a_jump():
    time, speed = np.arange(0, 40, 0.05), 25.0
    wheel = 2 + 8 * np.sin(2 * np.pi * (time - 20) / 6) * (np.abs(time - 20) < 3)
    slip, yaw_rate, heading, _ = outside.RAV4.drive(speed, time, np.radians(wheel) / outside.STEERING_RATIO).T
    course = heading + slip + outside.RAV4.front_length * yaw_rate / speed
    place = np.cumsum(0.05 * speed * np.exp(1j * course)) + 0.5j * (time > 24)
    drive = pd.DataFrame({"time": time, "speed": speed, "steering_wheel_deg": wheel})
    drive = drive.assign(latitude=45 + place.imag / 111_132, longitude=place.real / 78_847)
    signal = drive.assign(indicator=(np.abs(time - 20) < 2) | (time > 39))
    (middle,) = outside.signals(signal)
    move = outside.steering_about(drive, middle)
    assert middle == pytest.approx(20, abs=0.1)
    assert list(outside.agreement(move["measured"], move[1.0]).values()) == pytest.approx([1] * 4, abs=0.03)


def test_a_shared_bend_alone_gives_no_agreement_once_it_is_taken_out():
    time = np.linspace(-7, 7, 281)
    found = outside.agreement(*(pd.Series(time + wave(4 * time), time) for wave in (np.sin, np.cos)))
    assert found["correlation"] > 0.9
    assert abs(found["correlation without the bend"]) < 0.1
