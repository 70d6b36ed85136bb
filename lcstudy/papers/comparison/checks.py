"""Roads on which the answers are known: the real lane changes, each making a known move in the road's own noise."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.special import ndtri

from lcstudy.controls import CLOCK, replaced_moves
from lcstudy.lane_changes import time_gaps
from lcstudy.numerics import s_curves
from lcstudy.papers.comparison.contests import Field
from lcstudy.papers.comparison.measures import Analysis
from lcstudy.published import Paper
from lcstudy.trajectories import Trajectories

USUAL = (0.1, 0.9)  # the quantiles of fitted durations that are planted; beyond them are fits that ran off


@lru_cache(maxsize=4)
def one_quintic(road: Trajectories, seed: int, *, analysis: Analysis | None = None) -> Trajectories | None:
    """Every change is the same quintic, of the road's median duration."""
    if not (field := (analysis or Analysis(())).field(road)):
        return None
    return replaced_moves(road, seed, move="quintic", seconds=float(np.median(field.durations("quintic"))))


def varied_tanhs(
    road: Trajectories, seed: int, *, link: float, analysis: Analysis | None = None
) -> Trajectories | None:
    """Tanh curves whose durations vary as the road's do, with a rank correlation of ``link`` to the smaller gap."""
    if not (field := (analysis or Analysis(())).field(road)):
        return None

    def move(events: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
        gaps = pd.Series(np.minimum(*time_gaps(road, events)))
        return _tanhs(field, linked_ranks(gaps, link, rng))

    return replaced_moves(road, seed, move=move)


def borrowed_tanhs(
    road: Trajectories, seed: int, *, pace: float = 1.0, analysis: Analysis | None = None
) -> Trajectories | None:
    """Tanh curves with the durations of the other road's changes, run at ``pace`` times their speed."""
    if not (analysis and (teacher := analysis.teacher(road))):
        return None
    return replaced_moves(road, seed, move=lambda events, rng: _tanhs(teacher, rng.random(len(events)), pace))


def knowing(paper: Paper, analysis: Analysis) -> Paper:
    """The paper with checks that are given the ``analysis``, without which they cannot see the other road."""
    findings = {}
    for key, finding in paper.findings.items():
        control, planted = (
            check and replace(check, options=check.options | {"analysis": analysis})
            for check in (finding.control, finding.planted)
        )
        findings[key] = replace(finding, control=control, planted=planted)
    return replace(paper, findings=findings)


def linked_ranks(values: pd.Series, link: float, rng: np.random.Generator) -> np.ndarray:
    """Ranks from 0 to 1 whose rank correlation with the known ``values`` is about ``link``, by a normal copula."""
    own, other = rng.normal(size=(2, len(values)))
    scores = np.where(values.isna(), other, ndtri(values.rank() / (values.count() + 1)))
    weight = 2 * np.sin(np.pi * link / 6)
    return pd.Series(weight * scores + np.sqrt(1 - weight**2) * own).rank(pct=True).to_numpy()


def _tanhs(field: Field, ranks: np.ndarray, pace: float = 1.0) -> np.ndarray:
    durations = np.quantile(field.durations("tanh"), np.interp(ranks, [0, 1], USUAL))
    return s_curves.tanh(pace * CLOCK / durations[:, None] + 0.5)
