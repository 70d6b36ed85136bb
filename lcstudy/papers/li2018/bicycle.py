"""The linear bicycle model and its inversion, after Li, Lv, Cao and Zhang (2018).

The state is side slip (rad), yaw rate (rad/s), heading (rad) and the front axle's offset from a
guideline (m). The input is the front wheels' steering angle (rad). Speed is constant.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import linalg

from lcstudy.numerics.jit import compiled

SLOWEST = 3.0  # m/s; below it a lane change needs headings too large for a small-angle model


@dataclass(frozen=True)
class Vehicle:
    mass: float  # kg
    inertia: float  # kg m², about the vertical axis
    front_stiffness: float  # N/rad
    rear_stiffness: float  # N/rad
    front_length: float  # m, from the centre of gravity to the front axle
    rear_length: float  # m

    def matrices(self, speed: float) -> tuple[np.ndarray, np.ndarray]:
        """A and b of Equations 1 and 2, on a dry road."""
        m, inertia, v = self.mass, self.inertia, speed
        cf, cr, lf, lr = self.front_stiffness, self.rear_stiffness, self.front_length, self.rear_length
        a = [
            [-(cr + cf) / (m * v), -1 + (cr * lr - cf * lf) / (m * v**2), 0, 0],
            [(cr * lr - cf * lf) / inertia, -(cr * lr**2 + cf * lf**2) / (inertia * v), 0, 0],
            [0, 1, 0, 0],
            [v, lf, v, 0],
        ]
        return np.array(a), np.array([cf / (m * v), cf * lf / inertia, 0, 0])

    def transfer(self, speed: float) -> tuple[np.ndarray, np.ndarray]:
        """Equation 3's ``(d2, d1, d0)`` and ``(n4, n3, n2)``, by Equations A5 to A27."""
        a, b = self.matrices(speed)
        lateral, steering = a[:2, :2], b[:2]
        # Row k gives derivative k + 2 of the offset in terms of side slip and yaw rate.
        second = (a[3] @ a)[:2]
        third = second @ lateral
        n2, n3 = np.linalg.solve(np.column_stack([second, third]), -third @ lateral)
        a13, a23, a33 = a[3] @ b, second @ steering, third @ steering
        return np.array([a13, n3 * a13 + a23, n2 * a13 + n3 * a23 + a33]), np.array([1, n3, n2])

    def drive(self, speed: float, time: np.ndarray, steering: np.ndarray) -> np.ndarray:
        """The states, one row per time, from a straight start on the guideline."""
        from scipy import signal  # slow to import

        a, b = self.matrices(speed)
        return signal.lsim((a, b[:, None], np.eye(4), np.zeros((4, 1))), steering, time - time[0])[1]

    def invert(self, speed: float, step: float, path: np.ndarray) -> np.ndarray:
        """Solve Equation 3: the four states and the steering, one row per sample, that produce a path.

        ``path`` holds the offset and its first two derivatives as rows. Equation A5 gives the steering
        from the lateral acceleration, side slip and yaw rate, and putting that into Equation 1 leaves
        two linear equations. They are solved exactly for an acceleration that is linear between
        samples, so their stiffness at low speed costs no accuracy.
        """
        offset, velocity, acceleration = path
        slip, yaw_rate, steering = self.response(speed, step, acceleration)
        heading = (velocity - self.front_length * yaw_rate) / speed - slip
        return np.column_stack([slip, yaw_rate, heading, offset, steering])

    def response(self, speed: float, step: float, acceleration: np.ndarray) -> tuple[np.ndarray, ...]:
        """The side slip, yaw rate and steering of `invert`, which need only the lateral acceleration."""
        if speed < SLOWEST:
            raise ValueError(f"the bicycle model needs at least {SLOWEST} m/s, not {speed:.2f}")
        propagator, coupling, direct = _inverse(self, speed, step)
        slip, yaw_rate = _follow(propagator, np.ascontiguousarray(acceleration, float)).T
        return slip, yaw_rate, (acceleration - coupling[0] * slip - coupling[1] * yaw_rate) / direct


@lru_cache(maxsize=4096)
def _inverse(vehicle: Vehicle, speed: float, step: float) -> tuple[np.ndarray, np.ndarray, float]:
    """The exact step of side slip and yaw rate under a ramp of lateral acceleration, and Equation A5's terms."""
    a, b = vehicle.matrices(speed)
    coupling, direct = (a[3] @ a)[:2], a[3] @ b
    system = np.zeros((4, 4))
    system[:2, :2], system[:2, 2] = a[:2, :2] - np.outer(b[:2], coupling) / direct, b[:2] / direct
    system[2, 3] = 1 / step
    return linalg.expm(system * step)[:2].copy(), coupling, direct


@compiled()
def _follow(propagator: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """Two states from rest, stepped by a matrix that acts on them, on the input and on its rise."""
    states = np.zeros((len(inputs), 2))
    for n in range(len(inputs) - 1):
        for i in range(2):
            free = propagator[i, 0] * states[n, 0] + propagator[i, 1] * states[n, 1]
            states[n + 1, i] = (
                free + propagator[i, 2] * inputs[n] + propagator[i, 3] * (inputs[n + 1] - inputs[n])
            )
    return states


# Table III
VEHICLE_SETS = {
    "SET1": Vehicle(1500, 2500, 50_000, 64_000, 2.2, 2.2),
    "SET2": Vehicle(2500, 4167, 30_000, 96_000, 1.7, 2.7),
    "SET3": Vehicle(1000, 1667, 96_000, 30_000, 2.7, 1.7),
}
