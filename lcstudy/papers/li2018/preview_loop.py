"""The compiled core of `preview`: the closed loop of driver and car, and its errors.

One run is a chain in which each step waits for the last. So a fit, which needs some 600 runs, is made beside those
of other lane changes, and the processor steps several runs with one instruction.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import linalg

from lcstudy.numerics.jit import compiled
from lcstudy.papers.li2018.bicycle import Vehicle
from lcstudy.papers.li2018.steering import STEP, TIME

SUBSTEP = STEP / 2
HISTORY = 8  # substeps that the longest delay of a fit reaches back
ABREAST = 16  # runs that are stepped together
# arcsin(x) / x as a polynomial in x², highest power first, right to 1e-11 for x up to a half.
_RATIO = np.polynomial.Chebyshev.interpolate(lambda s: np.arcsin(np.sqrt(s)) / np.sqrt(s), 7, [0, 0.25])
_ARCSIN = tuple(_RATIO.convert(kind=np.polynomial.Polynomial).coef[::-1])


class Problems(NamedTuple):
    """One row for each lane change."""

    propagators: np.ndarray
    speeds: np.ndarray
    front_lengths: np.ndarray
    starts: np.ndarray  # the five states, and a steering rate of 0
    samples: np.ndarray  # how many of `observed` count
    observed: np.ndarray  # for each sample: offset, its velocity, steering and its rate


@lru_cache(maxsize=4096)
def propagator(vehicle: Vehicle, speed: float) -> np.ndarray:
    """One exact substep of the five states, for a steering rate that changes linearly over it."""
    system = np.zeros((7, 7))
    system[:4, :4], system[:4, 4] = vehicle.matrices(speed)
    system[4, 5], system[5, 6] = 1, 1 / SUBSTEP
    return np.ascontiguousarray(linalg.expm(system * SUBSTEP)[:5])


@compiled(fastmath={"contract"}, forceinline=True)
def _arcsin(x: float) -> float:
    """Without a branch or a call, either of which would keep runs from being stepped together."""
    size = min(abs(x), 1.0)
    square = size * size if size <= 0.5 else (1 - size) / 2
    ratio = 0.0
    for n in range(len(_ARCSIN)):
        ratio = ratio * square + _ARCSIN[n]
    angle = size * ratio if size <= 0.5 else np.pi / 2 - 2 * np.sqrt(square) * ratio
    return angle if x > 0 else -angle


@compiled(error_model="numpy", forceinline=True)
def heading_error(yaw_rate: float, heading: float, offset: float, speed: float, preview: float) -> float:
    """Equation 6 minus the heading. The paper prints the yaw-rate term with the opposite sign."""
    return _error(yaw_rate * (preview / (2 * speed)), offset * (1 / preview), heading)


@compiled(forceinline=True)
def _error(turn_sine: float, bearing_sine: float, heading: float) -> float:
    return -_arcsin(turn_sine) - _arcsin(bearing_sine) - heading


@compiled(forceinline=True)
def _look_back(delay: float) -> tuple[int, float]:
    """Where the error lies that the driver acts on at a substep's end: so many substeps back, and a share onwards.

    The share is over 1 for a delay shorter than a substep, which extrapolates.
    """
    back = max(1, int(np.ceil(delay / SUBSTEP - 1)))
    return back, back + 1 - delay / SUBSTEP


@compiled(inline="always")
def _advance(p: np.ndarray, state: np.ndarray, k: int, new_rate: float) -> None:
    """One substep of run ``k``. The product with the propagator ``p`` is written out, without its zeros."""
    slip, yaw, heading, wheel, rate = state[0, k], state[1, k], state[2, k], state[4, k], state[5, k]
    acting = slip, yaw, wheel, rate, new_rate - rate
    state[0, k] = _row(p, 0, k, acting)
    state[1, k] = _row(p, 1, k, acting)
    state[2, k] = _row(p, 2, k, acting) + heading
    state[3, k] += _row(p, 3, k, acting) + p[3, 2, k] * heading
    state[4, k] = wheel + SUBSTEP * (rate + new_rate) / 2
    state[5, k] = new_rate


@compiled(inline="always")
def _row(p: np.ndarray, i: int, k: int, acting: tuple[float, ...]) -> float:
    slip, yaw, wheel, rate, rise = acting
    return (
        (p[i, 0, k] * slip + p[i, 1, k] * yaw) + (p[i, 4, k] * wheel + p[i, 5, k] * rate) + p[i, 6, k] * rise
    )


@compiled(error_model="numpy", fastmath={"contract"})
def drive(p: np.ndarray, speed: float, factors: np.ndarray, state: np.ndarray, run: np.ndarray) -> None:
    """The loop of `preview.steer`, which fills ``run``. ``p`` and ``state`` have a last axis of one run."""
    preview, gain_rate, gain = factors[0], factors[1], factors[2]
    error, (back, share) = np.empty(2 * len(run)), _look_back(factors[3])
    for n in range(2 * len(run)):
        if n % 2 == 0:
            for i in range(6):
                run[n // 2, i] = state[i, 0]
        error[n] = heading_error(state[1, 0], state[2, 0], state[3, 0], speed, preview)
        earlier, later = error[max(0, n - back)], error[max(0, n - back + 1)]
        _advance(
            p, state, 0, min(gain, gain_rate * (n + 1) * SUBSTEP) * (earlier + share * (later - earlier))
        )


@compiled(nogil=True, error_model="numpy", fastmath={"contract"})
def squared_errors(problems: Problems, which: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """The sums under the roots of Equations 9 to 12, for `drive` on each of the problems ``which`` with its factors.

    Every loop over ``k`` is over the runs abreast, and is kept simple enough to be vectorised.
    """
    propagators, speeds, front_lengths, starts, samples, observed = problems
    found, sums, seen = np.empty((len(which), 4)), np.empty((4, ABREAST)), np.empty((4, ABREAST))
    p, state = np.empty((4, 7, ABREAST)), np.empty((6, ABREAST))
    error = np.empty((HISTORY + 2 * len(TIME), ABREAST))  # row HISTORY is the start's
    heeded = np.empty((HISTORY + 1, ABREAST))  # the weight of each recent error in the one acted on
    problem, own = np.empty(ABREAST, np.uint64), np.empty((8, ABREAST))
    speed, front, length, delayed = own[0], own[1], own[2], own[3]
    half_time, nearness, gain_rate, gain = own[4], own[5], own[6], own[7]
    for first in range(0, len(which), ABREAST):
        runs, longest = min(ABREAST, len(which) - first), 0
        for k in range(ABREAST):
            row = first + min(k, runs - 1)  # spare places repeat the last run
            problem[k] = at = which[row]
            for i in range(4):
                sums[i, k] = 0
                for j in range(7):
                    p[i, j, k] = propagators[at, i, j]
            for i in range(6):
                state[i, k] = starts[at, i]
            speed[k], front[k], length[k] = speeds[at], front_lengths[at], samples[at]
            half_time[k], nearness[k] = factors[row, 0] / (2 * speed[k]), 1 / factors[row, 0]
            gain_rate[k], gain[k], (back, share) = (
                factors[row, 1],
                factors[row, 2],
                _look_back(factors[row, 3]),
            )
            longest = max(longest, samples[at])
            at_start = _error(state[1, k] * half_time[k], state[3, k] * nearness[k], state[2, k])
            for n in range(HISTORY + 1):
                error[n, k] = at_start
                heeded[n, k] = 1 - share if n == HISTORY - back else share if n == HISTORY - back + 1 else 0.0
        for n in range(2 * longest):
            if n % 2 == 0:
                for k in range(ABREAST):
                    for i in range(4):
                        seen[i, k] = observed[problem[k], n // 2, i]
                for k in range(ABREAST):
                    velocity = speed[k] * (state[0, k] + state[2, k]) + front[k] * state[1, k]
                    within = n // 2 < length[k]
                    sums[0, k] += (state[3, k] - seen[0, k]) ** 2 if within else 0.0
                    sums[1, k] += (velocity - seen[1, k]) ** 2 if within else 0.0
                    sums[2, k] += (state[4, k] - seen[2, k]) ** 2 if within else 0.0
                    sums[3, k] += (state[5, k] - seen[3, k]) ** 2 if within else 0.0
            for k in range(ABREAST):
                error[HISTORY + n, k] = _error(
                    state[1, k] * half_time[k], state[3, k] * nearness[k], state[2, k]
                )
            for k in range(ABREAST):
                total = 0.0
                for i in range(HISTORY + 1):
                    total += heeded[i, k] * error[n + i, k]
                delayed[k] = total
            for k in range(ABREAST):
                _advance(p, state, k, min(gain[k], gain_rate[k] * (n + 1) * SUBSTEP) * delayed[k])
        for k in range(runs):
            for i in range(4):
                found[first + k, i] = sums[i, k]
    return found
