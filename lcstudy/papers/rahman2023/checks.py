"""Roads whose lane changes follow the model of Rahman et al. (2023), for the controls and the planted effects."""

from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.signal import savgol_filter
from scipy.special import ndtri

from lcstudy import controls
from lcstudy.papers.rahman2023.measures import MIDDLE, PAPER_COUNT, crossings_of, select
from lcstudy.papers.rahman2023.tanh_path import PAPER_BOUNDS
from lcstudy.published import read_paper
from lcstudy.trajectories import FOOT, Trajectories

SLOW = 5.0  # s; what a cubic over this time misses counts as noise, and stays
REACTION = 0.2  # s into the window before a weight acts, which leaves the starting speed as it was


@lru_cache(maxsize=8)  # the notebook uses the average curve too
def tanh_drivers(road: Trajectories, seed: int, *, sigma: float | None = None) -> Trajectories:
    """Every change is Equation 4, with this ``sigma`` and the average T, or else with its own draw of both.

    Then sigma is normal, and outside [4, 6] as often as in Table 1, and T is even over its range in Table 2.
    """

    def move(events: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
        size, (_, steepness, duration, _) = (len(events), 1), PAPER_BOUNDS.average
        if sigma is None:
            outside = read_paper("rahman2023").claims["sigma_4_6_on_bound"].published / PAPER_COUNT
            drawn = rng.normal(steepness, 1 / ndtri(1 - outside / 2), size).clip(*PAPER_BOUNDS.steepness)
            rate = drawn / rng.uniform(*PAPER_BOUNDS.duration, size)
        else:
            rate = np.full(size, sigma / duration)
        return (1 + np.tanh(rate * controls.CLOCK)) / 2

    return controls.replaced_moves(road, seed, move=move)


def redriven(
    road: Trajectories, seed: int, *, variation: str, weighted: bool = False, lanes: str = "paper"
) -> Trajectories | None:
    """The fitted changes, with the slow ``variation`` of their speed "removed", "flipped" at random or "kept".

    If ``weighted``, all also drive at one weight above 1, which alone gives the uncalibrated error of Table 3.
    Each keeps its jitter, the error in its starting speed, and its place at the crossing, and so its follower.
    """
    sample = select(road) if lanes == "paper" else select(road, lanes=lanes)
    if not sample.moves:
        return None
    choices = {"removed": [0], "flipped": [-1, 1], "kept": [1]}[variation]
    factors = np.random.default_rng(seed).choice(choices, len(sample.moves))
    error = read_paper("rahman2023").claims["longitudinal_rmse_uncalibrated"].published * FOOT
    # A surplus speed v, over two pieces that each start from the truth, has an RMSE of v MIDDLE / root 3.
    surplus = weighted * error * np.sqrt(3) / MIDDLE / np.mean([move.speed[0] for move in sample.moves])
    along, speed = (road.rows[name].to_numpy(float, copy=True) for name in ("along", "speed"))
    track, time = (road.rows[name].to_numpy() for name in ("track", "time"))
    for each, factor in zip(sample.events.itertuples(), factors, strict=True):
        rows = slice(*np.searchsorted(track, [each.track, each.track + 1]))
        clock, step = time[rows] - time[each.row], road.recordings[each.recording].time_step
        width = max(5, round(SLOW / step) | 1)
        smooth = savgol_filter(along[rows], width, 3)
        pace = np.interp(each.start, clock, np.gradient(smooth, step))
        held = clock.clip(each.start, each.end)
        shift = (factor - 1) * (np.interp(held, clock, smooth) - pace * held)
        shift += surplus * pace * held.clip(each.start + REACTION)
        along[rows] += shift - shift[each.row - rows.start]
        speed[rows] += np.gradient(shift, step)
    return controls.with_columns(road, along=along, speed=speed)


def moved_keepers(road: Trajectories, seed: int, *, weighted: bool = False) -> Trajectories | None:
    """Lane keepers with a sideways move added. If ``weighted``, they speed up for it as in `redriven`."""
    moved = _moved(road, seed)
    return redriven(moved, seed, variation="kept", weighted=True, lanes="all") if weighted else moved


@lru_cache(maxsize=1)
def _moved(road: Trajectories, seed: int) -> Trajectories:
    """No more vehicles change lane than are fitted on the real road, where some change twice or cross two lanes."""
    moved = controls.moved_lane_keepers(road, seed)
    real, made = select(road, lanes="all").events, select(moved, lanes="all").events
    spare = np.random.default_rng(seed).permutation(np.array(made["row"], int))[real["track"].nunique() :]
    unfitted = np.setdiff1d(crossings_of(moved, "all")[0]["row"], made["row"]).astype(int)
    cuts = np.append(True, np.diff(moved.rows["track"]) != 0)
    cuts[spare] = cuts[unfitted] = True  # a track that is cut at its crossing changes no lane
    return controls.with_columns(moved, track=cuts.cumsum() - 1)
