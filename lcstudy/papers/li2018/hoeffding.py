"""Hoeffding's (1948) test of independence, exact in the presence of ties."""

import numpy as np

from lcstudy.numerics.jit import compiled

# Seen from one point, each other is below, level or above in x and in y: nine kinds. PAIR weighs each two of them.
_X, _Y = np.repeat([1, 0.5, 0], 3), np.tile([1, 0.5, 0], 3)
PAIR = np.subtract.outer(_X, _X) * np.subtract.outer(_Y, _Y)


def hoeffding_d(x: np.ndarray, y: np.ndarray) -> float:
    """Hoeffding's D, times 30 as is usual: 0 on average under independence, and 1 if monotone.

    This is the U-statistic itself, with a tie counting as half below. The textbook shortcut by
    mid-ranks is not, and drifts from zero when ties are many.

    >>> round(hoeffding_d(range(9), range(9)), 9)
    1.0
    """
    x, y = np.asarray(x, float), np.asarray(y, float)
    n = len(x)
    if n < 5 or len(y) != n or not np.isfinite([x, y]).all():
        raise ValueError("Hoeffding's D needs at least five complete pairs")
    return _statistic(_ranks(x), _ranks(y))


def hoeffding_test(
    x: np.ndarray, y: np.ndarray, *, permutations: int = 999, seed: int = 0
) -> dict[str, float]:
    """D, its p-value by permutation and its SD under independence. A small p-value rejects independence."""
    rng, statistic, (x, y) = np.random.default_rng(seed), hoeffding_d(x, y), map(_ranks, (x, y))
    shuffled = np.array([_statistic(x, rng.permutation(y)) for _ in range(permutations)])
    p = (1 + np.sum(shuffled >= statistic - 1e-12)) / (1 + permutations)
    return {"statistic": statistic, "p": p, "null_sd": shuffled.std()}


def _ranks(values: np.ndarray) -> np.ndarray:
    """From 0, with no gap after a tie."""
    return np.unique(values, return_inverse=True)[1]


def _statistic(x: np.ndarray, y: np.ndarray) -> float:
    order = np.argsort(x, kind="stable")
    return float(30 * _total(x[order], y[order], PAIR) / (4 * np.prod(len(x) - np.arange(5.0))))


@compiled()
def _total(x: np.ndarray, y: np.ndarray, pair: np.ndarray) -> float:
    """For each point, the sum over two pairs of other points, less those that share one point or both.

    ``x`` and ``y`` are ranks, in the order of ``x``. The points passed so far are counted by y in a Fenwick tree.
    """
    count, total, kinds = len(x), 0.0, np.empty(9)
    tree, under = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64)
    for rank in y:
        under[rank + 1] += 1
    for rank in range(count):
        under[rank + 1] += under[rank]
    # For each point, how many are (nowhere, below, not above, anywhere) in x and likewise in y.
    below, first = np.zeros((count, 4, 4)), 0
    while first < count:
        end = first + 1
        while end < count and x[end] == x[first]:
            end += 1
        for i in range(first, end):
            below[i, 1, 1], below[i, 1, 2], below[i, 1, 3] = _under(tree, y[i]), _under(tree, y[i] + 1), first
        for i in range(first, end):
            _enter(tree, y[i])
        for i in range(first, end):
            below[i, 2, 1], below[i, 2, 2], below[i, 2, 3] = _under(tree, y[i]), _under(tree, y[i] + 1), end
            below[i, 3, 1], below[i, 3, 2], below[i, 3, 3] = under[y[i]], under[y[i] + 1], count
        first = end
    for i in range(count):
        for kind in range(9):
            row, column = divmod(kind, 3)
            kinds[kind] = (
                below[i, row + 1, column + 1]
                - below[i, row, column + 1]
                - below[i, row + 1, column]
                + below[i, row, column]
            )
        kinds[4] -= 1  # itself
        once = 0.0
        for kind in range(9):
            with_each = squares = 0.0
            for other in range(9 if kinds[kind] else 0):
                with_each += kinds[other] * pair[kind, other]
                squares += kinds[other] * pair[kind, other] ** 2
            once += kinds[kind] * with_each
            total += kinds[kind] * (2 * squares - 4 * with_each**2)
        total += once**2
    return total


@compiled()
def _enter(tree: np.ndarray, rank: int) -> None:
    node = rank + 1
    while node < len(tree):
        tree[node] += 1
        node += node & -node


@compiled()
def _under(tree: np.ndarray, rank: int) -> int:
    count = 0
    while rank:
        count += tree[rank]
        rank &= rank - 1
    return count
