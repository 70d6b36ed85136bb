"""Roads on which the answers are known: the real lane changes, each making a known move in the road's own noise."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from lcstudy.controls import CLOCK, replaced_moves
from lcstudy.lane_changes import time_gaps
from lcstudy.numerics import s_curves
from lcstudy.papers.comparison.measures import Analysis
from lcstudy.trajectories import Trajectories

USUAL = (0.1, 0.9)  # the quantiles of fitted durations that are planted; beyond them are fits that ran off


def one_quintic(road: Trajectories, seed: int) -> Trajectories | None:
    """Every change is the same quintic, of the road's median duration."""
    if not (field := Analysis((), seed).field(road)):
        return None
    return replaced_moves(road, seed, move="quintic", seconds=float(np.median(field.durations("quintic"))))


def varied_tanhs(road: Trajectories, seed: int, *, link: float, pace: float = 1.0) -> Trajectories | None:
    """Tanh curves with the road's own durations, at ``pace`` times the speed.

    The durations have a rank correlation of ``link`` to the smaller gap.
    """
    if not (field := Analysis((), seed).field(road)):
        return None

    def move(events: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
        ranks = linked_ranks(pd.Series(np.minimum(*time_gaps(road, events))), link, rng)
        durations = np.quantile(field.durations("tanh"), np.interp(ranks, [0, 1], USUAL))
        return s_curves.tanh(pace * CLOCK / durations[:, None] + 0.5)

    return replaced_moves(road, seed, move=move)


def linked_ranks(values: pd.Series, link: float, rng: np.random.Generator) -> np.ndarray:
    """Ranks from 0 to 1 whose rank correlation with the known ``values`` is about ``link``, by a normal copula."""
    own, other = rng.normal(size=(2, len(values)))
    scores = np.where(values.isna(), other, ndtri(values.rank() / (values.count() + 1)))
    weight = 2 * np.sin(np.pi * link / 6)
    return pd.Series(weight * scores + np.sqrt(1 - weight**2) * own).rank(pct=True).to_numpy()
