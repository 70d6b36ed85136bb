"""The tanh lane-change path and the rear safety gap, after Rahman, Hossain, Ismail and Ali (2023). SI units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize

from lcstudy.cache import remembered
from lcstudy.papers.rahman2023.motion import Motion
from lcstudy.trajectories import FOOT

Range = tuple[float, float]
WEIGHTS: Range = (0.5, 1.5)  # the paper's bounds on the two longitudinal weights
PAPER_LANE_WIDTH = 11.84 * FOOT


class Bounds(NamedTuple):
    """The ranges of the lateral model's parameters, in the order of `lateral`."""

    scale: Range  # S_f, m: half the sideways move, negative for a move to the right
    steepness: Range  # sigma
    duration: Range  # T, s
    middle: Range  # T_f, m

    @classmethod
    def between(cls, from_centre: float, to_centre: float) -> "Bounds":
        """The paper's ranges, stretched and moved to fit any two lanes."""
        stretch, middle = (from_centre - to_centre) / PAPER_LANE_WIDTH, (from_centre + to_centre) / 2
        low, high = sorted(stretch * np.array(PAPER_BOUNDS.scale))
        reach = abs(stretch) * np.ptp(PAPER_BOUNDS.middle) / 2
        return PAPER_BOUNDS._replace(scale=(low, high), middle=(middle - reach, middle + reach))

    @property
    def average(self) -> np.ndarray:
        """The uncalibrated parameters."""
        return np.mean(self, axis=1)


PAPER_BOUNDS = Bounds((5 * FOOT, 6.5 * FOOT), (2, 8), (5, 15), (46 * FOOT, 47 * FOOT))  # Table 2


@dataclass(frozen=True, eq=False)
class Fit:
    parameters: np.ndarray
    rmse: float  # m, Equation 10
    on_bound: np.ndarray  # for each parameter, whether it is within 0.5% of its range from an end


def lateral(time: np.ndarray, parameters: Sequence[float] | np.ndarray) -> np.ndarray:
    """Equation 4: ``Y = S_f tanh(sigma / T (T / 2 - t)) + T_f``."""
    scale, steepness, duration, middle = parameters
    return scale * np.tanh(steepness * (0.5 - time / duration)) + middle


def longitudinal(
    motion: Motion, weights: Sequence[float] | np.ndarray, *, chained: bool = False
) -> np.ndarray:
    """Equations 6 and 7: the starting speed times one weight up to the crossing, and the other after it.

    The second piece starts its clock at the crossing, and starts from the observed position there.
    With ``chained`` it starts where the first piece ends, so that nothing after the start is used.
    """
    first, second = weights
    start, speed = motion.along[0], motion.speed[0]
    middle = (
        start + first * speed * motion.crossing
        if chained
        else np.interp(motion.crossing, motion.time, motion.along)
    )
    later = motion.time - motion.crossing
    return np.where(later <= 1e-9, start + first * speed * motion.time, middle + second * speed * later)


def rmse(model: np.ndarray, observed: np.ndarray) -> float:
    return float(np.sqrt(np.mean((model - observed) ** 2)))


def fit_lateral(motion: Motion, bounds: Bounds) -> Fit:
    """Equation 9 by bounded least squares, started from the best of a grid of the two nonlinear parameters."""
    time, across, (low, high) = motion.time, motion.across, np.array(bounds).T
    grid = np.array(
        np.meshgrid(np.linspace(*bounds.steepness, 7), np.linspace(*bounds.duration, 21))
    ).reshape(2, -1, 1)
    shapes = lateral(time, (1, grid[0], grid[1], 0))
    scale = np.clip(shapes @ (across - bounds.average[3]) / ((shapes**2).sum(axis=1) + 1e-12), *bounds.scale)
    middle = np.clip(across.mean() - scale * shapes.mean(axis=1), *bounds.middle)
    best = ((scale[:, None] * shapes + middle[:, None] - across) ** 2).sum(axis=1).argmin()

    def cost(unit: np.ndarray) -> tuple[float, np.ndarray]:
        scale, steepness, duration, middle = low + unit * (high - low)
        phase = 0.5 - time / duration
        shape = np.tanh(steepness * phase)
        residual, slope = scale * shape + middle - across, scale * (1 - shape**2)
        gradient = [
            shape @ residual,
            slope * phase @ residual,
            slope * time @ residual * steepness / duration**2,
            residual.sum(),
        ]
        return residual @ residual, 2 * (high - low) * gradient

    start = (np.array([scale[best], *grid[:, best, 0], middle[best]]) - low) / (high - low)
    unit = optimize.minimize(cost, start, jac=True, method="SLSQP", bounds=[(0, 1)] * 4, tol=1e-10).x
    return _result(lambda x: lateral(time, x), across, low + unit * (high - low), bounds)


def fit_longitudinal(motion: Motion, bounds: Range = WEIGHTS) -> Fit:
    """Equation 9 in closed form: each weight is a line through the origin, clipped to its bounds."""
    base = longitudinal(motion, (0, 0))
    pieces = np.array([longitudinal(motion, unit) - base for unit in np.eye(2)])
    weights = np.clip(pieces @ (motion.along - base) / (pieces**2).sum(axis=1), *bounds)
    return _result(lambda x: longitudinal(motion, x), motion.along, weights, [bounds] * 2)


@remembered
def evolve_lateral(motion: Motion, bounds: Bounds, *, seed: int = 0) -> Fit:
    """The same fit as `fit_lateral`, by the paper's genetic algorithm."""
    return _evolve(lambda x: lateral(motion.time, x), motion.across, bounds, seed)


@remembered
def evolve_longitudinal(motion: Motion, bounds: Range = WEIGHTS, *, seed: int = 0) -> Fit:
    """The same fit as `fit_longitudinal`, by the paper's genetic algorithm."""
    return _evolve(lambda x: longitudinal(motion, x), motion.along, [bounds] * 2, seed)


def curvature(
    distance: np.ndarray, scale: float, steepness: float, length: float, *, exponent: float = 1.5
) -> np.ndarray:
    """Equation 8, in 1/m, for a change that takes ``length`` metres of road. The paper prints the exponent as 2/3."""
    shape = np.tanh(steepness * (0.5 - distance / length))
    slope = -scale * steepness / length * (1 - shape**2)
    return 2 * steepness / length * shape * slope / (1 + slope**2) ** exponent


def rear_safety_gap(
    end: np.ndarray,
    length: np.ndarray,
    follower_start: np.ndarray,
    follower_speed: np.ndarray,
    duration: np.ndarray,
) -> np.ndarray:
    """Equations 11 and 12: the room left behind a vehicle that ends at ``end``, if its follower keeps its speed.

    >>> rear_safety_gap(end=150.0, length=5.0, follower_start=20.0, follower_speed=12.0, duration=10.0)
    5.0
    """
    return end - (follower_start + follower_speed * duration) - length


def _evolve(
    model: Callable[[np.ndarray], np.ndarray], observed: np.ndarray, bounds: Sequence[Range], seed: int
) -> Fit:
    from pymoo.algorithms.soo.nonconvex.ga import GA  # slow to import
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class SquaredError(Problem):
        def _evaluate(self, population: np.ndarray, out: dict[str, np.ndarray]) -> None:
            # Rounded, so that the last bit of a tanh cannot steer the search differently elsewhere.
            out["F"] = ((model(population.T[:, :, None]) - observed) ** 2).sum(axis=1).round(9)

    low, high = np.array(bounds, float).T
    problem, generations = SquaredError(n_var=len(low), xl=low, xu=high), 10 * len(low)
    best = minimize(
        problem, GA(30, eliminate_duplicates=False), ("n_gen", generations), seed=seed, copy_algorithm=False
    ).X
    return _result(model, observed, best, bounds)


def _result(
    model: Callable[[np.ndarray], np.ndarray],
    observed: np.ndarray,
    found: np.ndarray,
    bounds: Sequence[Range],
) -> Fit:
    low, high = np.array(bounds, float).T
    return Fit(
        found, rmse(model(found), observed), np.minimum(found - low, high - found) < 0.005 * (high - low)
    )
