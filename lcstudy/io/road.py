"""From plan coordinates to positions along and across a road."""

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import BSpline

KNOT_SPACING = 100.0  # m; a motorway's bends are several times longer
MOST_POINTS = 40_000


def main_axis(vehicle: pd.Series, plan: np.ndarray, time: pd.Series) -> np.ndarray:
    """The unit vector along which vehicles travel, either way, pointing towards larger x (or y)."""
    travel = np.column_stack([_travel(vehicle, column, time) for column in plan.T])
    axis = np.linalg.eigh(travel.T @ travel)[1][:, -1] if travel.any() else np.array([1.0, 0.0])
    return axis * np.sign(axis[np.abs(axis).argmax()])


def travel_sign(
    vehicle: pd.Series, position: np.ndarray, time: pd.Series, lane: pd.Series | None
) -> np.ndarray:
    """For each row, 1 if its vehicle moves towards larger positions and -1 if not.

    A vehicle that hardly moves goes the way of its lane's traffic, or failing that of all the traffic.
    """
    travel = _travel(vehicle, position, time)
    moving = pd.Series(np.where(np.abs(travel) > min(5, np.abs(travel).max() / 2), np.sign(travel), np.nan))
    if lane is not None:
        by_lane = moving.groupby(lane.to_numpy()).transform("mean")
        moving = moving.fillna(by_lane.groupby(vehicle.to_numpy()).transform("mean"))
    return np.where(moving.fillna(moving.mean()) < 0, -1, 1)


def straighten(
    forward: np.ndarray, sideways: np.ndarray, lane: np.ndarray, keeping: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Distance along and signed distance from a centre line that is fitted to the rows ``keeping`` their lane.

    The coordinates are rotated so that ``forward`` grows in the direction of travel. The line is a cubic
    spline, and each lane runs parallel to it at an offset that is fitted with it.
    """
    low, high = forward.min() - 1, forward.max() + 1
    pieces = max(1, round((high - low) / KNOT_SPACING))
    knots = low + (high - low) / pieces * np.arange(-3, pieces + 4)
    chosen = np.flatnonzero(keeping) if keeping.any() else np.arange(len(forward))
    chosen = chosen[:: 1 + len(chosen) // MOST_POINTS]
    basis = BSpline.design_matrix(forward[chosen], knots, 3).toarray()
    in_lane = lane[chosen, None] == np.unique(lane[chosen])
    # A slight stiffness carries the line over stretches where nobody drove; the lanes' offsets sum to zero.
    stiffness = np.pad(np.diff(np.eye(pieces + 3), 3, axis=0), ((0, 0), (0, in_lane.shape[1])))
    centred = np.concatenate([np.zeros(pieces + 3), np.ones(in_lane.shape[1])])
    prior = stiffness.T @ stiffness * 0.1 + np.outer(centred, centred)
    stretch = np.ones(len(chosen))
    for _ in range(3):  # where the road is askew, a lane's offset looks wider by `stretch`
        design = np.column_stack([basis, in_lane * stretch[:, None]])
        fitted = np.linalg.lstsq(design.T @ design + prior, design.T @ sideways[chosen], rcond=1e-12)[0]
        line = BSpline(knots, fitted[: pieces + 3], 3)
        stretch = np.hypot(1, line(forward[chosen], 1))

    foot = forward.copy()
    for _ in range(4):  # Gauss-Newton steps to the nearest point of the line
        slope = line(foot, 1)
        foot += (forward - foot + (sideways - line(foot)) * slope) / (1 + slope**2)
    grid = np.linspace(foot.min(), foot.max() + 1, 5000)
    along = np.interp(foot, grid, cumulative_trapezoid(np.hypot(1, line(grid, 1)), grid, initial=0))
    slope = line(foot, 1)
    return along, (sideways - line(foot) - slope * (forward - foot)) / np.hypot(1, slope)


def _travel(vehicle: pd.Series, position: np.ndarray, time: pd.Series) -> np.ndarray:
    """For each row, how far its vehicle moves in all. Steps over gaps in time, as when an id returns, are left out."""
    code = pd.factorize(vehicle)[0]
    order = np.lexsort([time.to_numpy(), code])
    gaps = np.diff(time.to_numpy()[order])
    joined = (np.diff(code[order]) == 0) & (
        gaps <= 1.5 * np.median(gaps[gaps > 0]) if (gaps > 0).any() else False
    )
    return np.bincount(code[order][1:], np.diff(np.asarray(position)[order]) * joined, code.max() + 1)[code]
