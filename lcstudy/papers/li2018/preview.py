"""The target-heading steering law and its four-factor fit, after Li, Lv, Cao and Zhang (2018)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import joblib
import numpy as np
import pandas as pd
from tqdm import tqdm

from lcstudy.cache import remembered
from lcstudy.papers.li2018 import preview_loop as loop
from lcstudy.papers.li2018.bicycle import Vehicle
from lcstudy.papers.li2018.preview_loop import heading_error
from lcstudy.papers.li2018.simplex import descend
from lcstudy.papers.li2018.steering import TIME, Manoeuvre


class Factors(NamedTuple):
    preview: float  # m
    gain_rate: float  # 1/s², at which the gain rises from zero
    gain: float  # 1/s, at which it stops
    delay: float  # s


# Only the delay's bounds are the paper's.
LOWEST = Factors(5.0, 0.01, 0.05, 0.0)
HIGHEST = Factors(500.0, 10.0, 5.0, 0.2)
AT_ONCE = 1e6  # a gain rate that gives the full gain from the first instant
ERRORS = ["rmse_offset", "rmse_velocity", "rmse_steering", "rmse_steering_rate"]  # Equations 9 to 12
FIT_COLUMNS = [
    *Factors._fields,
    *ERRORS,
    "cost",
    "converged",
    *(f"{name}_on_bound" for name in Factors._fields),
]
PREVIEW_TIMES = np.geomspace(0.8, 8, 9)  # s, where the search starts
SIMPLEX = np.vstack([np.zeros(4), np.diag([0.03, 0.1, 0.1, 0.4])])  # about a start, on the unit scale
ROUGH, FINE, MOST_STEPS = 3e-3, 1e-5, 900  # the searches' tolerances on the cost, and their limit
DIVERGED = 1e3  # the error of a run that leaves the road
BATCH = 600  # lane changes in one search
Errors = Callable[[Factors], np.ndarray]
BatchErrors = Callable[
    [np.ndarray, np.ndarray], np.ndarray
]  # from manoeuvres' numbers and a row of factors for each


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
    run, state = np.empty((samples, 6)), np.array([*start[:5], 0], float).reshape(6, 1)
    loop.drive(
        loop.propagator(vehicle, speed).reshape(5, 7, 1), float(speed), np.array(factors, float), state, run
    )
    return run


def replay(manoeuvre: Manoeuvre, factors: Factors) -> np.ndarray:
    """`steer` over a manoeuvre's span, from its first states."""
    states = manoeuvre.states[manoeuvre.span]
    return steer(manoeuvre.vehicle, manoeuvre.speed, factors, states[0], len(states))


def compiled_errors(manoeuvre: Manoeuvre) -> Errors:
    """A function from factors to the four RMSEs of the model, started where the manoeuvre begins."""
    observed, front = _problems([manoeuvre]).observed[0], manoeuvre.vehicle.front_length

    def errors(factors: Factors) -> np.ndarray:
        slip, yaw_rate, heading, offset, wheel, rate = replay(manoeuvre, factors).T
        run = np.column_stack([offset, manoeuvre.speed * (slip + heading) + front * yaw_rate, wheel, rate])
        return _roots(np.sum((run - observed) ** 2, axis=0, keepdims=True), len(run))[0]

    return errors


def fit(
    manoeuvre: Manoeuvre,
    *,
    errors: Callable[[Manoeuvre], Errors] | None = None,
    constant_gain: bool = False,
) -> dict[str, float]:
    """The four factors that minimise the sum of the four RMSEs: a coarse grid, then Nelder-Mead.

    Also returns the RMSEs, their sum as ``cost``, ``converged``, and ``<factor>_on_bound`` for each. With
    ``constant_gain`` the gain has no rise. ``errors`` takes the place of `compiled_errors`. For many manoeuvres,
    `fit_all` is far quicker.
    """
    if errors:
        measure = errors(manoeuvre)
        (row,) = _search(
            lambda _, rows: np.reshape([measure(Factors(*row)) for row in rows], (-1, 4)),
            [manoeuvre],
            constant_gain,
        )
    else:
        (row,) = _search(_batch_errors([manoeuvre]), [manoeuvre], constant_gain)
    return dict(zip(FIT_COLUMNS, row, strict=True))


@remembered
def fit_all(
    manoeuvres: Sequence[Manoeuvre], *, progress: bool = False, constant_gain: bool = False
) -> pd.DataFrame:
    """`fit` on every core: one row per manoeuvre, with its speed and duration."""

    def fit_batch(numbers: np.ndarray) -> dict[int, tuple]:
        batch = [manoeuvres[number] for number in numbers]
        return dict(zip(numbers, _search(_batch_errors(batch), batch, constant_gain), strict=True))

    # Runs abreast last as long as the longest of them.
    order = np.argsort([each.duration for each in manoeuvres], kind="stable")
    batches = [order[first : first + BATCH] for first in range(0, len(order), BATCH)]
    jobs = joblib.Parallel(-1, backend="threading", return_as="generator")(
        map(joblib.delayed(fit_batch), batches)
    )
    rows: dict[int, tuple] = {}
    for found in tqdm(jobs, total=len(batches), desc="fitting", leave=False, disable=not progress):
        rows |= found
    return (
        pd.DataFrame([rows[number] for number in range(len(rows))], columns=FIT_COLUMNS)
        .astype({"converged": bool})
        .assign(speed=[each.speed for each in manoeuvres], duration=[each.duration for each in manoeuvres])
    )


def _search(errors: BatchErrors, manoeuvres: Sequence[Manoeuvre], constant_gain: bool) -> list[tuple]:
    """A rough descent from the best point of each grid of starts, then a fine one from the best of those.

    The result has one row of FIT_COLUMNS for each manoeuvre.
    """
    bounds, numbers = np.array([LOWEST, HIGHEST]), np.arange(len(manoeuvres))
    if constant_gain:
        bounds[:, 1] = AT_ONCE

    def costs(which: np.ndarray, unit: np.ndarray) -> np.ndarray:
        total = errors(which, from_unit(unit, bounds)).sum(axis=1)
        return total.round(10)  # so that ties are ties on every machine

    def search(owners: np.ndarray, starts: np.ndarray, tolerance: float) -> tuple[np.ndarray, ...]:
        return descend(
            lambda which, unit: costs(owners[which], unit),
            starts[:, None] + SIMPLEX,
            cost_tolerance=tolerance,
            tolerance=0.1 * tolerance**0.25,
            most_steps=MOST_STEPS,
        )

    def best_of(points: np.ndarray, their_costs: np.ndarray, groups: int) -> np.ndarray:
        return points.reshape(groups, -1, 4)[
            np.arange(groups), their_costs.reshape(groups, -1).argmin(axis=1)
        ]

    grids = np.array([start_grids(each.speed, constant_gain=constant_gain) for each in manoeuvres])
    owners = numbers.repeat(grids.shape[1])
    starts = best_of(grids, costs(owners.repeat(grids.shape[2]), grids.reshape(-1, 4)), len(owners))
    rough, rough_costs, _ = search(owners, starts, ROUGH)
    unit, _, settled = search(numbers, best_of(rough, rough_costs, len(numbers)), FINE)
    on_bound = np.abs(unit - np.round(unit)) < 0.01
    factors = from_unit(np.where(on_bound, np.round(unit), unit), bounds)
    rmse = errors(numbers, factors)
    cost = rmse.sum(axis=1)
    return list(zip(*factors.T, *rmse.T, cost, settled & (cost < DIVERGED), *on_bound.T, strict=True))


def from_unit(unit: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Rows of factors from a scale on which 0 and 1 are their bounds: logarithmic, except for the delay.

    It reflects at the bounds, since clipping flattens the simplex against them for good.
    """
    factors, (low, high) = np.abs((unit + 1) % 2 - 1), bounds[:, :3]
    factors[:, :3] = low * (high / low) ** factors[:, :3]
    factors[:, 3] *= bounds[1, 3]
    return factors


def _batch_errors(manoeuvres: Sequence[Manoeuvre]) -> BatchErrors:
    problems = _problems(manoeuvres)
    return lambda which, factors: _roots(
        loop.squared_errors(problems, which, factors), problems.samples[which, None]
    )


def _roots(sums: np.ndarray, samples: np.ndarray | int) -> np.ndarray:
    on_the_road = sums.sum(axis=1, keepdims=True) < DIVERGED**2
    return np.where(on_the_road, np.sqrt(sums / samples), DIVERGED)


def _problems(manoeuvres: Sequence[Manoeuvre]) -> loop.Problems:
    samples = np.array([len(TIME[each.span]) for each in manoeuvres])
    observed = np.zeros((len(manoeuvres), samples.max(), 4))
    for rows, count, each in zip(observed, samples, manoeuvres, strict=True):
        compared = [each.states[:, 3], each.velocity, each.steering, each.steering_rate]
        rows[:count] = np.column_stack(compared)[each.span]
    return loop.Problems(
        np.array([loop.propagator(each.vehicle, each.speed) for each in manoeuvres]),
        np.array([each.speed for each in manoeuvres], float),
        np.array([each.vehicle.front_length for each in manoeuvres], float),
        np.array([[*each.states[each.span][0], 0] for each in manoeuvres]),
        samples,
        observed,
    )


def start_grids(speed: float, *, constant_gain: bool = False) -> np.ndarray:
    """Grids on the unit scale. The cost has separate valleys for sluggish and brisk drivers, so each gain has one."""
    rates = (0.5,) if constant_gain else (0.2, 0.4, 0.6, 0.85)
    previews = np.log(PREVIEW_TIMES * speed / LOWEST.preview) / np.log(HIGHEST.preview / LOWEST.preview)
    starts = np.empty((3, len(previews), len(rates), 4))
    starts[..., 0], starts[..., 1] = np.clip(previews, 0.03, 0.97)[:, None], rates
    starts[..., 2], starts[..., 3] = [[[0.15]], [[0.45]], [[0.75]]], 0.4
    return starts.reshape(3, -1, 4)
