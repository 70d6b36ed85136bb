"""Training a left-to-right hidden Markov model with Gaussian states on many short sequences.

hmmlearn gives the same, as a test shows, but spends nearly all its time between the sequences.
"""

from dataclasses import dataclass

import numpy as np

from lcstudy.numerics.jit import compiled

MOST_ITERATIONS = 200
TOLERANCE = 3e-4  # the least gain in log likelihood, per sample
PRIOR = 1e-2  # added to each state's sum of squares, so that no covariance is singular


@dataclass(frozen=True, eq=False)
class Chain:
    """States in a row, entered at the first. ``leave`` is each one's chance of moving on, and zero for the last."""

    means: np.ndarray
    covariances: np.ndarray
    leave: np.ndarray

    @classmethod
    def from_equal_parts(
        cls, samples: np.ndarray, lengths: np.ndarray, states: int, *, shared: bool
    ) -> "Chain":
        part = np.concatenate([np.arange(length) * states // length for length in lengths])
        leave = np.append(np.full(states - 1, states / max(lengths.mean(), 2 * states)), 0)
        return cls(*_moments(samples, np.eye(states)[part], shared), leave)

    def log_densities(self, samples: np.ndarray) -> np.ndarray:
        roots = np.linalg.cholesky(self.covariances)
        white = (samples - self.means[:, None]) @ np.linalg.inv(roots).transpose(0, 2, 1)
        scale = (
            np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
            + samples.shape[1] * np.log(2 * np.pi) / 2
        )
        return np.ascontiguousarray(-np.einsum("snd,snd->ns", white, white) / 2 - scale)

    def improved(self, samples: np.ndarray, lengths: np.ndarray, *, shared: bool) -> tuple["Chain", float]:
        """The chain after one round, and this one's log likelihood. With ``shared``, all states get one covariance."""
        logs = self.log_densities(samples)
        top = logs.max(axis=1)
        # The floor keeps a sample that no reachable state explains from ending the chain.
        weights, moves, likelihood = _forward_backward(
            np.exp(np.maximum(logs - top[:, None], -300)), lengths, self.leave
        )
        stays = weights.sum(axis=0) - weights[lengths.cumsum() - 1].sum(axis=0)
        leave = np.append(((moves + 1e-6) / (stays + 2e-6))[:-1], 0)
        return Chain(*_moments(samples, weights, shared), leave), likelihood + top.sum()

    def likeliest_states(self, samples: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        """By Viterbi's algorithm."""
        with np.errstate(divide="ignore"):
            return _viterbi(self.log_densities(samples), lengths, np.log1p(-self.leave), np.log(self.leave))


def train(samples: np.ndarray, lengths: np.ndarray, states: int, *, shared: bool) -> tuple[Chain, bool]:
    """The chain for sequences of these ``lengths``, which lie end to end in ``samples``; and whether it converged."""
    chain, before = Chain.from_equal_parts(samples, lengths, states, shared=shared), -np.inf
    for _ in range(MOST_ITERATIONS):
        chain, likelihood = chain.improved(samples, lengths, shared=shared)
        if likelihood - before < TOLERANCE * len(samples):
            return chain, True
        before = likelihood
    return chain, False


def _moments(samples: np.ndarray, weights: np.ndarray, shared: bool) -> tuple[np.ndarray, np.ndarray]:
    totals = weights.sum(axis=0) + 1e-9
    means = weights.T @ samples / totals[:, None]
    apart = samples - means[:, None]
    squares = (apart * weights.T[:, :, None]).transpose(0, 2, 1) @ apart
    prior = PRIOR * np.eye(samples.shape[1])
    if shared:
        return means, np.tile((squares.sum(axis=0) + prior) / totals.sum(), (len(means), 1, 1))
    return means, (squares + prior) / np.maximum(totals, 1)[:, None, None]


@compiled()
def _forward_backward(
    densities: np.ndarray, lengths: np.ndarray, leave: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Each state's chance at each sample, the expected moves out of each, and the log likelihood."""
    count = len(leave)
    weights, moves, likelihood, start = np.zeros(densities.shape), np.zeros(count), 0.0, 0
    for length in lengths:
        for n in range(start, start + length):  # the chances given the samples so far
            total = 0.0
            for s in range(count):
                reach = (1.0 if s == 0 else 0.0) if n == start else _reach(weights, n - 1, s, leave)
                weights[n, s] = reach * densities[n, s]
                total += weights[n, s]
            for s in range(count):
                weights[n, s] /= total
            likelihood += np.log(total)
        for n in range(start + length - 2, start - 1, -1):  # and given all of them
            following = 0.0
            for s in range(count - 1, -1, -1):
                ratio = weights[n + 1, s] / max(_reach(weights, n, s, leave), 1e-300)
                moved = weights[n, s] * leave[s] * following
                weights[n, s], following = weights[n, s] * (1 - leave[s]) * ratio + moved, ratio
                moves[s] += moved
        start += length
    return weights, moves, likelihood


@compiled(inline="always")
def _reach(weights: np.ndarray, n: int, state: int, leave: np.ndarray) -> float:
    """The chance of being in ``state`` one sample after ``n``."""
    return weights[n, state] * (1 - leave[state]) + (
        weights[n, state - 1] * leave[state - 1] if state else 0.0
    )


@compiled()
def _viterbi(logs: np.ndarray, lengths: np.ndarray, stay: np.ndarray, leave: np.ndarray) -> np.ndarray:
    count, start = len(stay), 0
    best, moved, states = (
        np.full(logs.shape, -np.inf),
        np.zeros(logs.shape, np.int64),
        np.zeros(len(logs), np.int64),
    )
    for length in lengths:
        best[start, 0] = logs[start, 0]
        for n in range(start + 1, start + length):
            for s in range(count):
                stayed, came = best[n - 1, s] + stay[s], best[n - 1, s - 1] + leave[s - 1] if s else -np.inf
                best[n, s], moved[n, s] = max(stayed, came) + logs[n, s], came > stayed
        start += length
        state = 0
        for s in range(count):
            state = s if best[start - 1, s] > best[start - 1, state] else state
        for n in range(start - 1, start - length - 1, -1):
            states[n] = state
            state -= moved[n, state]
    return states
