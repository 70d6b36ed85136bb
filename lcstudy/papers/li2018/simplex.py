"""Nelder and Mead's search for many problems at once, so that their costs can be computed side by side.

Each problem takes the steps that scipy's version takes, with the standard coefficients.
"""

from collections.abc import Callable

import numpy as np

# Called with the numbers of some problems, in order, and one point for each. It gives one cost for each.
Costs = Callable[[np.ndarray, np.ndarray], np.ndarray]


def descend(
    costs_of: Costs, simplices: np.ndarray, *, cost_tolerance: float, tolerance: float, most_steps: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From ``simplices`` (problems, corners, dimensions): each one's best point, its cost, and whether it settled."""
    count, corners, dimensions = simplices.shape

    def at_corners(problems: np.ndarray, points: np.ndarray) -> np.ndarray:
        return costs_of(problems.repeat(corners), points.reshape(-1, dimensions)).reshape(-1, corners)

    best, least, settled = np.empty((count, dimensions)), np.empty(count), np.zeros(count, bool)
    problems, points = np.arange(count), simplices.astype(float)
    costs = at_corners(problems, points)
    for step in range(most_steps + 1):
        order = np.arange(len(problems))[:, None], costs.argsort(kind="stable")
        points, costs = points[order], costs[order]
        done = costs[:, -1] - costs[:, 0] <= cost_tolerance
        if done.any() or step == most_steps:
            done &= np.abs(points - points[:, :1]).max(axis=(1, 2)) <= tolerance
            best[problems], least[problems], settled[problems] = points[:, 0], costs[:, 0], done
            problems, points, costs = problems[~done], points[~done], costs[~done]
        if not len(problems):
            break
        stuck = _replace_worst(costs_of, problems, points, costs)
        if stuck.any():  # shrink towards the best corner
            points[stuck] = (points[stuck] + points[stuck, :1]) / 2
            costs[stuck] = at_corners(problems[stuck], points[stuck])
    return best, least, settled


def _replace_worst(
    costs_of: Costs, problems: np.ndarray, points: np.ndarray, costs: np.ndarray
) -> np.ndarray:
    """Move each worst corner, in place, along its line through the others' centre. Gives those that found no gain."""
    centre = points[:, :-1].sum(axis=1) / (points.shape[1] - 1)
    away, worst = centre - points[:, -1], costs[:, -1]
    point = centre + away
    cost = costs_of(problems, point)

    expands, contracts = cost < costs[:, 0], cost >= costs[:, -2]
    reach = np.where(expands, 2.0, np.where(cost < worst, 0.5, -0.5))
    second, second_cost = centre + reach[:, None] * away, np.full(len(cost), np.inf)
    tried = expands | contracts
    second_cost[tried] = costs_of(problems[tried], second[tried])

    better = np.where(expands, second_cost < cost, (second_cost <= cost) & (second_cost < worst))
    stuck = contracts & ~better
    point[better], cost[better] = second[better], second_cost[better]
    points[~stuck, -1], costs[~stuck, -1] = point[~stuck], cost[~stuck]
    return stuck
