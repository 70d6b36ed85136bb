"""A hidden Markov model of one driver's lane changes, after Nishiwaki et al. (2008).

A *trial* is an array with one row every STEP seconds: speed (m/s) and lateral position (m). The
lateral position starts at zero and falls to about minus one lane width, whichever way the change goes.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.linalg import solveh_banded

STEP = 0.16  # s
STATES = 3
FEWEST_SAMPLES = 5  # the span of a second delta
# Equation 4 as weights on five samples: the value, its delta, and the delta of its delta.
DELTAS = np.array([[0, 0, 1, 0, 0], [0, -0.5, 0, 0.5, 0], [0.25, 0, -0.5, 0, 0.25]])
MOST_ITERATIONS, TOLERANCE = (
    200,
    1e-2,
)  # the least gain in log likelihood


def features(trial: np.ndarray) -> np.ndarray:
    """Equation 1 for every sample but the two at each end, which have no second delta."""
    return np.einsum(
        "dw,ncw->ndc", DELTAS, np.lib.stride_tricks.sliding_window_view(trial, 5, axis=0)
    ).reshape(-1, 6)


def whole_durations(wanted: np.ndarray, total: int) -> np.ndarray:
    """Whole numbers of at least 1 that sum to ``total``, as near as may be to the proportions ``wanted``.

    >>> whole_durations(np.array([-3.0, 10.4, 12.6]), 20).tolist()
    [1, 9, 10]
    """
    spare = np.maximum(wanted - 1, 1e-9)
    edges = np.round(np.cumsum(spare) / spare.sum() * (total - len(wanted))).astype(int)
    return 1 + np.diff(edges, prepend=0)


def distance_travelled(speed: np.ndarray) -> np.ndarray:
    """Equation 10, from zero."""
    return STEP * (np.cumsum(speed) - speed)


def without_zigzag(trial: np.ndarray) -> np.ndarray:
    """Remove the sample-to-sample wobble that the deltas cannot see, by a 1-2-1 average. Lines are unchanged."""
    # Each end goes on from the samples of its own parity, which carries a line and a zigzag alike.
    before, after = 2 * trial[1] - trial[3], 2 * trial[-2] - trial[-4]
    padded = np.vstack([before, trial, after])
    return (padded[:-2] + 2 * padded[1:-1] + padded[2:]) / 4


@dataclass(frozen=True, eq=False)
class DriverModel:
    """Three states in a row (preparing, moving, adjusting), each a Gaussian over the six features."""

    means: np.ndarray  # (3, 6)
    covariances: np.ndarray  # (3, 6, 6)
    durations: np.ndarray  # (trials, 3): samples spent in each state, by Viterbi alignment
    converged: bool = True

    @classmethod
    def fit(cls, trials: Sequence[np.ndarray]) -> "DriverModel":
        """Train by Baum-Welch, starting from each trial cut into equal thirds."""
        from hmmlearn.hmm import GaussianHMM  # slow to import

        if len(trials) < 3 or min(map(len, trials)) < FEWEST_SAMPLES + STATES:
            raise ValueError(
                f"a driver model needs 3 trials, each of {FEWEST_SAMPLES + STATES} samples or more"
            )
        observed = [features(np.asarray(trial, float)) for trial in trials]
        lengths, stacked = list(map(len, observed)), np.vstack(observed)
        # Scaled, since hmmlearn's priors are absolute and would swamp the small deltas.
        centre, scale = stacked.mean(axis=0), np.maximum(stacked.std(axis=0), 1e-6)
        scaled, prior = (stacked - centre) / scale, 1e-2 * np.eye(6)
        thirds = np.concatenate([np.arange(length) * STATES // length for length in lengths])
        leave = STATES / max(sum(lengths) / len(lengths), 2 * STATES)

        # The prior on moves keeps a state that no trial stays in from breaking the chain.
        moves = 1 + 1e-6 * (np.eye(STATES) + np.eye(STATES, k=1))
        hmm = GaussianHMM(
            STATES,
            "full",
            covars_prior=prior,
            transmat_prior=moves,
            means_weight=1e-9,
            n_iter=MOST_ITERATIONS,
            tol=TOLERANCE,
            params="tmc",
            init_params="",
        )
        hmm.startprob_ = np.eye(STATES)[0]
        hmm.transmat_ = np.diag([1 - leave, 1 - leave, 1]) + leave * np.eye(STATES, k=1)
        hmm.means_ = np.array([scaled[thirds == state].mean(axis=0) for state in range(STATES)])
        hmm.covars_ = np.array([np.cov(scaled[thirds == state].T) + prior for state in range(STATES)])
        logging.getLogger("hmmlearn").setLevel(logging.ERROR)  # it warns of dips that the prior causes
        hmm.fit(scaled, lengths)

        paths = np.split(hmm.predict(scaled, lengths), np.cumsum(lengths)[:-1])
        durations = np.array([np.bincount(path, minlength=STATES) for path in paths]) + np.array([2, 0, 2])
        converged = hmm.monitor_.iter < MOST_ITERATIONS  # its own flag is also true at the cap
        return cls(centre + scale * hmm.means_, np.outer(scale, scale) * hmm.covars_, durations, converged)

    def draw_lengths(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Lane-change times in samples, from a normal law like that of the training trials."""
        totals = self.durations.sum(axis=1)
        return np.maximum(np.round(rng.normal(totals.mean(), totals.std(), count)), FEWEST_SAMPLES).astype(
            int
        )

    def split(self, length: int, rng: np.random.Generator | None = None) -> np.ndarray:
        """State durations that sum to ``length``: Equation 6 with ``rng``, and Equation 5 without."""
        usual = self.durations.mean(axis=0)
        give = (1 - rng.random(STATES)) ** 2 if rng else self.durations.var(axis=0) + 1e-9
        return whole_durations(usual + (length - usual.sum()) * give / give.sum(), length)

    def generate(self, durations: np.ndarray) -> np.ndarray:
        """Equation 7: the likeliest trial for these state durations.

        Each sample's features involve five neighbouring samples, so the normal equations are banded
        and the cost is linear in the length. Deltas that would reach past either end are left out.
        """
        states = np.repeat(np.arange(STATES), durations)
        count = len(states)
        from_end = np.minimum(np.minimum(np.arange(count), np.arange(count)[::-1]), 2)
        terms = self._terms[states, from_end]
        system = np.zeros((count + 4, 2, 11))
        for shift in range(5):
            system[shift : shift + count] += terms[:, shift]
        rows = system[2:-2].reshape(-1, 11)
        return solveh_banded(rows[:, :10].T, rows[:, 10], lower=True, check_finite=False).reshape(-1, 2)

    def sample(self, count: int, *, seed: int = 0) -> pd.DataFrame:
        """``count`` random lane changes, smoothed by `without_zigzag`.

        There is one row per change and time (s), with along and lateral (m) and speed (m/s).
        """
        rng, tables = np.random.default_rng(seed), []
        for change, length in enumerate(self.draw_lengths(count, rng)):
            speed, lateral = without_zigzag(self.generate(self.split(length, rng))).T
            columns = {
                "time": STEP * np.arange(length),
                "along": distance_travelled(speed),
                "lateral": lateral,
            }
            tables.append(pd.DataFrame({"change": change, **columns, "speed": speed}))
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def _terms(self) -> np.ndarray:
        """What a sample adds to the ten diagonals and the right-hand side, by state and nearness to an end."""
        terms = np.zeros((STATES, 3, 10, 11))
        for state, order in np.ndindex(STATES, 3):
            known = 2 * (order + 1)
            window = np.kron(DELTAS[: order + 1], np.eye(2))
            weighted = window.T @ np.linalg.inv(self.covariances[state, :known, :known])
            for below in range(10):
                terms[state, order, : 10 - below, below] = np.diag(weighted @ window, -below)
            terms[state, order, :, 10] = weighted @ self.means[state, :known]
        return terms.reshape(STATES, 3, 5, 2, 11)
