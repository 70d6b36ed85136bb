"""The target-heading steering law and its four-factor fit, after Li, Lv, Cao and Zhang (2018)."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import joblib
import numba
import numpy as np
import pandas as pd
from scipy import linalg, optimize
from tqdm.auto import tqdm

from lcstudy.methods.bicycle import Vehicle
from lcstudy.methods.steering import STEP, TIME, Manoeuvre

SUBSTEPS = 2
DIVERGED = 1e3  # the cost of a run that leaves the road


class Factors(NamedTuple):
    preview: float  # m
    gain_rate: float  # 1/s², at which the gain rises from zero
    gain: float  # 1/s, at which it stops
    delay: float  # s


LOWEST, HIGHEST = (
    Factors(5.0, 0.01, 0.05, 0.0),
    Factors(150.0, 10.0, 5.0, 0.2),
)  # only the delay's are the paper's
ERRORS = ["rmse_offset", "rmse_velocity", "rmse_steering", "rmse_steering_rate"]  # Equations 9 to 12
GRID = list(
    itertools.product(np.linspace(0.1, 0.9, 9), (0.2, 0.4, 0.6, 0.85))
)  # preview and rate, on a scale of 0 to 1
Errors = Callable[[Factors], np.ndarray]


@numba.njit(cache=True)
def heading_error(yaw_rate: float, heading: float, offset: float, speed: float, preview: float) -> float:
    """Equation 6 minus the heading. The paper prints the yaw-rate term with the opposite sign."""
    turning = min(1.0, max(-1.0, preview * yaw_rate / (2 * speed)))
    return -np.arcsin(turning) - np.arcsin(min(1.0, max(-1.0, offset / preview))) - heading


def direct_gain(manoeuvre: Manoeuvre, factors: Factors) -> np.ndarray:
    """Equation 8 at the times TIME: the steering rate over the delayed heading error, in 1/s."""
    error = [
        heading_error(r, psi, y, manoeuvre.speed, factors.preview) for _, r, psi, y, _ in manoeuvre.states
    ]
    return manoeuvre.steering_rate / np.interp(TIME - factors.delay, TIME, error)


def steer(vehicle: Vehicle, speed: float, factors: Factors, start: np.ndarray, samples: int) -> np.ndarray:
    """Run Equations 1, 6 and 7 from the five states ``start``, with one row every STEP seconds.

    The columns are side slip, yaw rate, heading, offset, steering and steering rate.
    """
    return _loop(
        _propagator(vehicle, speed), speed, np.array(factors, float), np.array(start, float), samples, STEP
    )


def compiled_errors(manoeuvre: Manoeuvre) -> Errors:
    """A function from factors to the four RMSEs of the model, started where the manoeuvre begins."""
    propagator, states = _propagator(manoeuvre.vehicle, manoeuvre.speed), manoeuvre.states[manoeuvre.span]
    observed = np.column_stack(
        [states, manoeuvre.steering_rate[manoeuvre.span], manoeuvre.velocity[manoeuvre.span]]
    )
    speed, front = manoeuvre.speed, float(manoeuvre.vehicle.front_length)
    return lambda factors: _errors(propagator, speed, front, np.array(factors, float), observed, STEP)


def fit(manoeuvre: Manoeuvre, *, errors: Callable[[Manoeuvre], Errors] = compiled_errors) -> dict[str, float]:
    """The four factors that minimise the sum of the four RMSEs: a coarse grid, then Nelder-Mead.

    Also returns the RMSEs, their sum as ``cost``, ``converged``, and ``<factor>_on_bound`` for each.
    """
    measure = errors(manoeuvre)

    def factors(unit: np.ndarray) -> Factors:
        # Reflecting at the bounds, since clipping flattens the simplex against them for good.
        *shares, delay = [abs((each + 1) % 2 - 1) for each in unit.tolist()]
        scaled = [
            low * (high / low) ** share for low, high, share in zip(LOWEST, HIGHEST, shares, strict=False)
        ]
        return Factors._make([*scaled, delay * HIGHEST.delay])

    def cost(unit: np.ndarray) -> float:
        return round(sum(measure(factors(unit)).tolist()), 10)  # so that ties are ties on every machine

    def descend(start: np.ndarray, tolerance: float) -> optimize.OptimizeResult:
        simplex = np.vstack([start, start + np.diag([0.04, 0.1, 0.1, 0.4])])
        options = {
            "initial_simplex": simplex,
            "xatol": 0.1 * tolerance**0.25,
            "fatol": tolerance,
            "maxfev": 1500,
        }
        return optimize.minimize(cost, start, method="Nelder-Mead", options=options)

    # The cost has separate valleys for sluggish and for brisk drivers, so each gain gets its own start.
    starts = [
        min((np.array([preview, rate, gain, 0.4]) for preview, rate in GRID), key=cost)
        for gain in (0.15, 0.45, 0.75)
    ]
    result = descend(min((descend(start, 3e-3) for start in starts), key=lambda rough: rough.fun).x, 1e-5)
    on_bound = np.abs(result.x - np.round(result.x)) < 0.01
    best = factors(np.where(on_bound, np.round(result.x), result.x))
    return {
        **best._asdict(),
        **dict(zip(ERRORS, rmse := measure(best), strict=True)),
        "cost": rmse.sum(),
        "converged": result.success and rmse.sum() < DIVERGED,
        **{f"{name}_on_bound": near for name, near in zip(Factors._fields, on_bound, strict=True)},
    }


def fit_all(manoeuvres: Sequence[Manoeuvre], *, progress: bool = False) -> pd.DataFrame:
    """`fit` on every core: one row per manoeuvre, with its speed and duration."""
    jobs = joblib.Parallel(-1 if len(manoeuvres) > 20 else 1, return_as="generator")(
        map(joblib.delayed(fit), manoeuvres)
    )
    fits = pd.DataFrame(
        list(tqdm(jobs, total=len(manoeuvres), desc="fitting", leave=False, disable=not progress))
    )
    return fits.assign(
        speed=[each.speed for each in manoeuvres], duration=[each.duration for each in manoeuvres]
    )


def _propagator(vehicle: Vehicle, speed: float) -> np.ndarray:
    """One exact substep of the five states, for a steering rate that changes linearly over it."""
    step, system = STEP / SUBSTEPS, np.zeros((7, 7))
    system[:4, :4], system[:4, 4] = vehicle.matrices(speed)
    system[4, 5], system[5, 6] = 1, 1 / step
    return np.ascontiguousarray(linalg.expm(system * step)[:5])


@numba.njit(cache=True)
def _loop(
    propagator: np.ndarray, speed: float, factors: np.ndarray, start: np.ndarray, samples: int, step: float
) -> np.ndarray:
    preview, gain_rate, gain, delay = factors
    step /= SUBSTEPS
    run, state, following = np.empty((samples, 6)), np.zeros(7), np.empty(5)
    state[:5] = start
    error = np.empty(samples * SUBSTEPS)
    for n in range(len(error)):
        if n % SUBSTEPS == 0:
            for i in range(6):
                run[n // SUBSTEPS, i] = state[i]
        error[n] = heading_error(state[1], state[2], state[3], speed, preview)
        # The error that the driver acts on at the substep's end; extrapolated if the delay is shorter.
        seen = max(0.0, n + 1 - delay / step)
        past = max(0, min(int(seen), n - 1))
        delayed = error[past] + (seen - past) * (error[min(past + 1, n)] - error[past])
        rate = min(gain, gain_rate * (n + 1) * step) * delayed
        state[6] = rate - state[5]
        for i in range(5):
            following[i] = 0.0
            for j in range(7):
                following[i] += propagator[i, j] * state[j]
        for i in range(5):
            state[i] = following[i]
        state[5] = rate
    return run


@numba.njit(cache=True)
def _errors(
    propagator: np.ndarray, speed: float, front: float, factors: np.ndarray, observed: np.ndarray, step: float
) -> np.ndarray:
    run = _loop(propagator, speed, factors, observed[0, :5], len(observed), step)
    squares = np.zeros(4)
    for n in range(len(run)):
        squares[0] += (run[n, 3] - observed[n, 3]) ** 2
        squares[1] += (speed * (run[n, 0] + run[n, 2]) + front * run[n, 1] - observed[n, 6]) ** 2
        squares[2] += (run[n, 4] - observed[n, 4]) ** 2
        squares[3] += (run[n, 5] - observed[n, 5]) ** 2
    return np.sqrt(squares / len(run)) if squares.sum() < DIVERGED**2 else np.full(4, DIVERGED)
