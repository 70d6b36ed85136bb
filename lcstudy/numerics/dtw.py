"""Dynamic time warping: the least total cost of matching two series without reversing time."""

from collections.abc import Sequence

import numba
import numpy as np

from lcstudy.numerics.jit import compiled

LANES = 32  # pairs that advance together, so that the compiler can use vector instructions
TILE = 4  # cells each way that are worked out in registers, which spares most trips to memory
Four = tuple[float, float, float, float]


@compiled()
def accumulate(cost: np.ndarray) -> np.ndarray:
    """The least total of ``cost`` from its first cell to each cell, by steps down, right or both."""
    total = np.full((cost.shape[0] + 1, cost.shape[1] + 1), np.inf)
    total[0, 0] = 0
    for i in range(cost.shape[0]):
        for j in range(cost.shape[1]):
            total[i + 1, j + 1] = cost[i, j] + min(total[i, j], total[i, j + 1], total[i + 1, j])
    return total[1:, 1:]


def warp(a: np.ndarray, b: np.ndarray) -> tuple[float, np.ndarray]:
    """The DTW distance with absolute cost (Zhang et al., Equation 9), and the path as pairs of indices.

    >>> distance, path = warp([1, 2, 3], [1, 1, 2, 5])
    >>> distance, path.tolist()
    (2.0, [[0, 0], [0, 1], [1, 2], [2, 3]])
    """
    total = accumulate(np.abs(np.subtract.outer(np.asarray(a, float), np.asarray(b, float))))
    path = [(len(a) - 1, len(b) - 1)]
    while path[-1] != (0, 0):
        i, j = path[-1]
        steps = [cell for cell in ((i - 1, j - 1), (i - 1, j), (i, j - 1)) if min(cell) >= 0]
        path.append(min(steps, key=lambda cell: total[cell]))
    return float(total[-1, -1]), np.array(path[::-1])


def pairwise_dtw(series: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
    """The distance of `warp` between every two series, which may differ in length, on every core."""
    lengths = np.array([len(each) for each in series])
    if not len(lengths) or lengths.min() == 0:
        raise ValueError("DTW needs at least one series, and no empty one")
    blocks = -(-len(lengths) // LANES)
    padded = np.zeros((blocks * LANES, -(-lengths.max() // TILE) * TILE))
    for row, each in zip(padded, series, strict=False):
        row[: len(each)] = each
    if not np.isfinite(padded).all():
        raise ValueError("DTW needs finite values")
    side_by_side = np.ascontiguousarray(padded.reshape(blocks, LANES, -1).transpose(0, 2, 1))
    return _pairwise(padded, side_by_side.reshape(blocks, -1), lengths)


@compiled(inline="always")
def _tile_row(value: float, x: Four, corner: float, above: Four, left: float) -> Four:
    """TILE cells of one row, from the row ``above``, the cell to their ``left``, and the ``corner`` between those."""
    first = min(min(corner, above[0]), left) + abs(value - x[0])
    second = min(min(above[0], above[1]), first) + abs(value - x[1])
    third = min(min(above[1], above[2]), second) + abs(value - x[2])
    return first, second, third, min(min(above[2], above[3]), third) + abs(value - x[3])


@compiled(inline="always")
def _take(values: np.ndarray, at: np.uint64) -> Four:
    step = np.uint64(LANES)
    return values[at], values[at + step], values[at + step + step], values[at + step + step + step]


@compiled(inline="always")
def _put(values: np.ndarray, at: np.uint64, four: Four) -> None:
    step = np.uint64(LANES)
    values[at], values[at + step], values[at + step + step], values[at + step + step + step] = four


@compiled(fastmath={"nnan", "nsz"})
def _against_block(a: np.ndarray, block: np.ndarray, row: np.ndarray) -> None:
    """Leave in ``row`` the last row of the accumulated cost of ``a`` against each series of the flat ``block``."""
    row[:] = np.inf
    lefts, corners = np.empty(TILE * LANES), np.empty(LANES)
    i = 0
    while i < len(a):
        lefts[:], corners[:] = np.inf, np.inf if i else 0.0
        if i + TILE <= len(a):
            p, q, r, s = a[i], a[i + 1], a[i + 2], a[i + 3]
            for start in range(0, len(block), TILE * LANES):
                for lane in range(LANES):
                    at = np.uint64(start + lane)
                    x, above, left = _take(block, at), _take(row, at), _take(lefts, np.uint64(lane))
                    first = _tile_row(p, x, corners[lane], above, left[0])
                    second = _tile_row(q, x, left[0], first, left[1])
                    third = _tile_row(r, x, left[1], second, left[2])
                    fourth = _tile_row(s, x, left[2], third, left[3])
                    _put(row, at, fourth)
                    _put(lefts, np.uint64(lane), (first[3], second[3], third[3], fourth[3]))
                    corners[lane] = above[3]
            i += TILE
        else:
            for start in range(0, len(block), TILE * LANES):
                for lane in range(LANES):
                    at = np.uint64(start + lane)
                    above = _take(row, at)
                    first = _tile_row(a[i], _take(block, at), corners[lane], above, lefts[lane])
                    _put(row, at, first)
                    lefts[lane], corners[lane] = first[3], above[3]
            i += 1


@compiled(parallel=True)
def _pairwise(padded: np.ndarray, side_by_side: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    count = len(lengths)
    distances = np.zeros((count, count))
    for turn in numba.prange(count):
        # Long and short rows of the triangle alternate, so that every core gets the same work.
        i = np.int64(turn // 2) if turn % 2 else np.int64(count - 1 - turn // 2)
        row = np.empty(padded.shape[1] * LANES)
        for block in range(-(-i // LANES)):
            _against_block(padded[i, : lengths[i]], side_by_side[block], row)
            for j in range(block * LANES, min(int(i), (block + 1) * LANES)):
                distances[i, j] = distances[j, i] = row[(lengths[j] - 1) * LANES + j % LANES]
    return distances
