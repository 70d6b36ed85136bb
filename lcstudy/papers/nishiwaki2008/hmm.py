"""A hidden Markov model of one driver's lane changes, after Nishiwaki et al. (2008).

A *trial* is an array with one row every STEP seconds: speed (m/s) and lateral position (m). The
lateral position starts at zero and falls to about minus one lane width, whichever way the change goes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.linalg import solveh_banded
from scipy.ndimage import gaussian_filter1d

from lcstudy.cache import remembered
from lcstudy.numerics.jit import compiled
from lcstudy.papers.nishiwaki2008 import baum_welch

STEP = 0.16  # s
STATES = 3
FEWEST_SAMPLES = 5  # the span of a second delta
# Equation 4 as weights on five samples: the value, its delta, and the delta of its delta.
DELTAS = np.array([[0, 0, 1, 0, 0], [0, -0.5, 0, 0.5, 0], [0.25, 0, -0.5, 0, 0.25]])
SMOOTHING = 0.32  # s, the SD of the Gaussian that trials are smoothed with


def features(trial: np.ndarray) -> np.ndarray:
    """Equation 1 for every sample but the two at each end, which have no second delta."""
    return np.einsum(
        "dw,ncw->ndc", DELTAS, np.lib.stride_tricks.sliding_window_view(trial, 5, axis=0)
    ).reshape(-1, 6)


def smoothed(trial: np.ndarray, seconds: float) -> np.ndarray:
    """A trial after a Gaussian filter. It is continued by point reflection, so that its ends stay where they are."""
    if not seconds:
        return trial
    reach = int(4 * seconds / STEP) + 1
    padded = np.pad(trial, ((reach, reach), (0, 0)), "reflect", reflect_type="odd")
    return gaussian_filter1d(padded, seconds / STEP, axis=0)[reach:-reach]


def whole_durations(wanted: np.ndarray, total: int | np.ndarray) -> np.ndarray:
    """Whole numbers of at least 1 that sum to ``total``, as near as may be to the proportions ``wanted``.

    >>> whole_durations(np.array([-3.0, 10.4, 12.6]), 20).tolist()
    [1, 9, 10]
    """
    spare = np.maximum(wanted - 1, 1e-9).cumsum(axis=-1)
    edges = np.round(spare / spare[..., -1:] * (np.asarray(total)[..., None] - spare.shape[-1])).astype(int)
    return 1 + np.diff(edges, prepend=0)


def distance_travelled(speed: np.ndarray) -> np.ndarray:
    """Equation 10, from zero."""
    return STEP * (np.cumsum(speed) - speed)


def without_zigzag(trial: np.ndarray) -> np.ndarray:
    """Remove the sample-to-sample wobble that the deltas cannot see, by a 1-2-1 average. Lines are unchanged."""
    # Each end goes on from the samples of its own parity, which carries a line and a zigzag alike.
    before, after = 2 * trial[1] - trial[3], 2 * trial[-2] - trial[-4]
    padded = np.concatenate([before[None], trial, after[None]])
    return (padded[:-2] + 2 * padded[1:-1] + padded[2:]) / 4


@dataclass(frozen=True, eq=False)
class DriverModel:
    """Three states in a row (preparing, moving, adjusting), each a Gaussian over the six features."""

    means: np.ndarray  # (3, 6)
    covariances: np.ndarray  # (3, 6, 6)
    durations: np.ndarray  # (trials, 3): samples spent in each state, by Viterbi alignment
    converged: bool = True

    @classmethod
    @remembered
    def fit(
        cls, trials: Sequence[np.ndarray], *, smoothing: float = SMOOTHING, shared_covariance: bool = True
    ) -> "DriverModel":
        """Train by Baum-Welch, starting from each trial cut into equal thirds.

        On video data a state with a covariance of its own collects the glitches, and is no phase of the change. So
        the trials are smoothed over ``smoothing`` seconds, and with ``shared_covariance`` the states are told apart
        by their means alone and get their own covariances afterwards. The paper, whose data is clean, does neither.
        """
        if len(trials) < 3 or min(map(len, trials)) < FEWEST_SAMPLES + STATES:
            raise ValueError(
                f"a driver model needs 3 trials, each of {FEWEST_SAMPLES + STATES} samples or more"
            )
        observed = [features(smoothed(np.asarray(trial, float), smoothing)) for trial in trials]
        lengths, stacked = np.array([len(each) for each in observed]), np.vstack(observed)
        # Scaled, since the prior on the covariances is absolute and would swamp the small deltas.
        centre, scale = stacked.mean(axis=0), np.maximum(stacked.std(axis=0), 1e-6)
        scaled = (stacked - centre) / scale
        chain, converged = baum_welch.train(scaled, lengths, STATES, shared=shared_covariance)

        states = chain.likeliest_states(scaled, lengths)
        paths = np.split(states, np.cumsum(lengths)[:-1])
        durations = np.array([np.bincount(path, minlength=STATES) for path in paths]) + np.array([2, 0, 2])
        covariances = chain.covariances.copy()
        for state in range(STATES if shared_covariance else 0):
            apart = scaled[states == state] - chain.means[state]
            covariances[state] = (apart.T @ apart + covariances[state]) / (len(apart) + 1)
        return cls(centre + scale * chain.means, np.outer(scale, scale) * covariances, durations, converged)

    def draw_lengths(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Lane-change times in samples, from a normal law like that of the training trials."""
        totals = self.durations.sum(axis=1)
        return np.maximum(np.round(rng.normal(totals.mean(), totals.std(), count)), FEWEST_SAMPLES).astype(
            int
        )

    def split(self, length: int | np.ndarray, rng: np.random.Generator | None = None) -> np.ndarray:
        """State durations that sum to ``length``, a row for each: Equation 6 with ``rng``, and Equation 5 without."""
        usual, total = self.durations.mean(axis=0), np.asarray(length)[..., None]
        give = (
            (1 - rng.random((*np.shape(length), STATES))) ** 2 if rng else self.durations.var(axis=0) + 1e-9
        )
        return whole_durations(
            usual + (total - usual.sum()) * give / give.sum(axis=-1, keepdims=True), length
        )

    def generate(self, durations: np.ndarray) -> np.ndarray:
        """Equation 7: the likeliest trial for these state durations.

        Each sample's features involve five neighbouring samples, so the normal equations are banded
        and the cost is linear in the length. Deltas that would reach past either end are left out.
        """
        return self.generate_all(np.asarray(durations)[None])[0]

    def generate_all(self, durations: np.ndarray) -> list[np.ndarray]:
        """`generate` for each row of ``durations``. End to end they make one banded system, which is solved at once."""
        lengths = durations.sum(axis=1)
        states = np.repeat(np.tile(np.arange(STATES), len(durations)), durations.ravel())
        place = np.arange(len(states)) - np.repeat(lengths.cumsum() - lengths, lengths)
        from_end = np.minimum(np.minimum(place, np.repeat(lengths - 1, lengths) - place), 2)
        rows = _assemble(self._terms, states, from_end)[2:-2].reshape(-1, 11)
        solved = solveh_banded(rows[:, :10].T, rows[:, 10], lower=True, check_finite=False)
        return np.split(solved.reshape(-1, 2), lengths.cumsum()[:-1])

    def paths(self, durations: np.ndarray) -> list[np.ndarray]:
        """`generate_all`, without the zigzag that no car could drive."""
        return [without_zigzag(trial) for trial in self.generate_all(durations)]

    def usual_path(self) -> np.ndarray:
        """The path of the mean state durations."""
        return self.paths(self.split(np.array([round(self.durations.sum(axis=1).mean())])))[0]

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


@compiled()
def _assemble(terms: np.ndarray, states: np.ndarray, from_end: np.ndarray) -> np.ndarray:
    """Add each sample's terms to the rows of its five neighbours, with two rows of padding at each end."""
    system = np.zeros((len(states) + 4, 2, 11))
    for n in range(len(states)):
        own = terms[states[n], from_end[n]]
        for shift in range(5):
            for signal in range(2):
                for column in range(11):
                    system[n + shift, signal, column] += own[shift, signal, column]
    return system
