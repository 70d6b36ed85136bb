"""The roads on which the findings of Nishiwaki et al. (2008) are checked. See `lcstudy.controls`."""

from functools import lru_cache
from typing import Literal

import numpy as np
import pandas as pd

from lcstudy.controls import CLOCK, replaced_moves, with_columns, without_neighbours
from lcstudy.numerics.s_curves import quintic
from lcstudy.papers.nishiwaki2008.hmm import STEP, DriverModel
from lcstudy.papers.nishiwaki2008.hmm_experiment import LENGTHS
from lcstudy.papers.nishiwaki2008.measures import FEWEST_TRIALS, MARGIN, MOST_TRIALS, trials_on
from lcstudy.papers.nishiwaki2008.selection import Paths
from lcstudy.papers.nishiwaki2008.trials import completed_changes
from lcstudy.trajectories import Trajectories

SWERVE = 4.0  # s there and back, which is too quick for any timing of a lane change to follow
MOVING = 0.8  # of a quintic's duration, about the share in which it is faster than `timing.AT_REST`


def timed_moves(
    road: Trajectories, seed: int, *, chosen_by: Literal["habit", "penalty"]
) -> Trajectories | None:
    """The real lane changes, each an S-curve that takes as long as one of 400 candidates from the road's model.

    By habit, a vehicle keeps to a random one. By penalty, it takes one of the least, or any if it has no neighbours.
    The candidates' own shapes will not do: they differ in their level ends, which `timing.delimit` cuts off.
    """
    trials = trials_on(road, MARGIN)
    if len(trials) < FEWEST_TRIALS:
        return None
    paths = _candidates(road, seed)
    seconds = np.maximum(STEP * paths.lengths - 2 * MARGIN, 1) / MOVING

    def move(events: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
        taken = pd.Series(rng.integers(len(seconds), size=len(events)), events["row"])
        if chosen_by == "habit":
            taken = taken.groupby(events["track"].to_numpy()).transform("first")
        if chosen_by == "penalty":
            for each in trials[trials["row"].isin(taken.index)].dropna(subset="surroundings").itertuples():
                penalties = paths.faster_by(each.trial[0, 0]).penalties(each.surroundings)
                taken[each.row] = rng.choice(np.flatnonzero(penalties <= penalties.min() + 1e-9))
        return quintic(0.5 + CLOCK / seconds[taken, None])

    return replaced_moves(road, seed, move=move)


def swerving(road: Trajectories, seed: int, *, metres: float) -> Trajectories:
    """Every vehicle swerves about its real path, by so many ``metres`` RMS."""
    track, time, across = (road.rows[name].to_numpy() for name in ("track", "time", "across"))
    phase = np.random.default_rng(seed).random(track.max() + 1)[track]
    return with_columns(
        road, across=across + metres * np.sqrt(2) * np.sin(2 * np.pi * (time / SWERVE + phase))
    )


def dealt_drivers(road: Trajectories, seed: int, *, faster: float = 0.0) -> Trajectories | None:
    """The drivers' names are dealt afresh among the lane changes. Each is ``faster`` than the last by this share."""
    changes = completed_changes(road)["row"].to_numpy()
    if "driver" not in road.rows or not len(changes):
        return None
    names = np.random.default_rng(seed).permutation(road.rows["driver"].to_numpy()[changes])
    nearest = np.searchsorted((changes[1:] + changes[:-1]) / 2, np.arange(len(road.rows)))
    scale = (1 + faster) ** pd.factorize(names, sort=True)[0][nearest]
    along, speed = (road.rows[name].to_numpy() for name in ("along", "speed"))
    along = along[0] + np.cumsum(scale * np.diff(along, prepend=along[0]))
    return without_neighbours(with_columns(road, driver=names[nearest], along=along, speed=scale * speed))


@lru_cache(maxsize=4)
def _candidates(road: Trajectories, seed: int) -> Paths:
    """From a model of all the road's changes. Their speed is a change from the start."""
    rng = np.random.default_rng(seed)
    trials = trials_on(road, MARGIN)["trial"].sample(frac=1, random_state=seed).head(MOST_TRIALS)
    model = DriverModel.fit([trial - [trial[0, 0], 0] for trial in trials])
    return Paths.of(model.paths(model.split(model.draw_lengths(LENGTHS, rng).repeat(LENGTHS), rng)))
