"""A vehicle that is not ours, to test the inversion on: CommonRoad's nonlinear multi-body model.

It has 29 states, with roll, pitch, suspension and Pacejka tyres.
"""

import math

import numpy as np
from scipy.integrate import solve_ivp

from lcstudy.cache import remembered
from lcstudy.papers.li2018.bicycle import Vehicle
from lcstudy.papers.li2018.steering import TIME

GRAVITY = 9.81


@remembered
def reference_lane_change(
    speed: float, *, duration: float = 6.0, width: float = 3.6
) -> tuple[Vehicle, np.ndarray, np.ndarray]:
    """Drive a BMW 320i through a lane change of about ``width`` metres.

    Returns the bicycle model with that car's data-sheet values, and at the times TIME the front
    axle's offset from its final line and the true steering.
    """
    from vehiclemodels.init_mb import init_mb
    from vehiclemodels.parameters_vehicle2 import parameters_vehicle2
    from vehiclemodels.vehicle_dynamics_mb import vehicle_dynamics_mb

    car = parameters_vehicle2()
    stiffness = -car.tire.p_ky1 * car.m * GRAVITY / (car.a + car.b)  # per metre of lever, from the axle loads
    vehicle = Vehicle(car.m, car.I_z, stiffness * car.b, stiffness * car.a, car.a, car.b)
    rate = 2 * np.pi / duration
    shape = smooth_swerve(duration)
    amplitude = width / abs(vehicle.drive(speed, TIME, shape)[-1, 3])

    def motion(time: float, state: np.ndarray) -> list[float]:
        phase, swerving = rate * float(time), abs(time) < duration / 2
        turning = amplitude * rate * (math.cos(phase) + math.cos(2 * phase)) if swerving else 0.0
        # The model is far slower on numpy's floats than on Python's.
        return vehicle_dynamics_mb(state.tolist(), [float(turning), 0.0], car)

    start = init_mb([0, 0, 0, speed, 0, 0, 0], car)
    run = solve_ivp(motion, TIME[[0, -1]], start, "LSODA", TIME, rtol=1e-5, atol=1e-6, max_step=0.5)
    offset = run.y[1] + car.a * np.sin(run.y[4])
    return vehicle, offset - offset[-1], run.y[2]


def smooth_swerve(duration: float) -> np.ndarray:
    """A turn and an equal counter-turn at the times TIME, which start and end without a jolt."""
    phase = 2 * np.pi * TIME / duration
    return np.where(np.abs(TIME) < duration / 2, np.sin(phase) + np.sin(2 * phase) / 2, 0)
