"""Statistics that several papers share.

Vehicles are numbered in the order of their ids, and not as they are met, so no interval depends on the order of rows.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from lcstudy.cache import remembered

MOST_RESAMPLED, FEWEST_DRAWN = 30_000, 200  # rows and groups in one resample
Result = dict[str, float]  # one statistic's value, low, high and n
Statistics = Callable[[pd.DataFrame], dict[str, float] | pd.Series]


@remembered
def bootstrap(
    table: pd.DataFrame,
    statistic: Statistics,
    *,
    by: str = "track",
    resamples: int = 200,
    seed: int = 0,
) -> pd.DataFrame:
    """Statistics with 95% percentile intervals, resampling whole groups of rows (vehicles) at a time.

    Returns one row per statistic, with the columns value, low, high and n (the number of groups).
    Resamples repeat rows in place, so a sorted table stays sorted, but ``statistic`` must not rely on
    which rows are neighbours.

    A table of over MOST_RESAMPLED rows is resampled m-out-of-n: each resample draws fewer groups, and
    the spread shrinks by the root of their share. ``statistic`` must then be like a mean, not a total.
    """
    group, names = pd.factorize(table[by], sort=True)
    drawn = min(len(names), max(FEWEST_DRAWN, len(names) * MOST_RESAMPLED // len(table)))
    rng, value = np.random.default_rng(seed), pd.Series(statistic(table), dtype=float)
    rows_of = _row_finder(group, few=drawn < len(names) / 4)
    draws = [statistic(table.take(rows_of(rng.integers(len(names), size=drawn)))) for _ in range(resamples)]
    low, middle, high = pd.DataFrame(draws, dtype=float).quantile([0.025, 0.5, 0.975]).to_numpy()
    if drawn < len(names):
        low, high = (value + (end - middle) * np.sqrt(drawn / len(names)) for end in (low, high))
    return pd.DataFrame({"value": value, "low": low, "high": high, "n": len(names)})


def _row_finder(group: np.ndarray, *, few: bool) -> Callable[[np.ndarray], np.ndarray]:
    """A function from drawn groups to their rows, in order. For a ``few`` it looks at no other group's rows."""
    every, sizes = np.arange(len(group)), np.bincount(group)
    if not few:
        return lambda drawn: every.repeat(np.bincount(drawn, minlength=len(sizes))[group])
    members = np.split(np.argsort(group, kind="stable").astype(np.int32), sizes.cumsum()[:-1])
    return lambda drawn: np.sort(np.concatenate([members[each] for each in drawn]))


@dataclass(frozen=True)
class Resampling:
    """A run's settings for intervals."""

    seed: int = 0
    resamples: int = 200

    def of_rows(self, table: pd.DataFrame, statistic: Callable[[pd.DataFrame], float]) -> Result:
        """By `bootstrap`, for any statistic."""
        if table.empty:
            return {"value": np.nan, "n": 0}
        found = bootstrap(table, lambda rows: {"": statistic(rows)}, resamples=self.resamples, seed=self.seed)
        return found.iloc[0].to_dict()

    def of_sums(self, sums: np.ndarray, statistic: Callable[[np.ndarray], float]) -> Result:
        """The same for a statistic of totals, from each vehicle's ``sums`` along the first axis. No row is touched."""
        if not (count := len(sums)):
            return {"value": np.nan, "n": 0}
        with np.errstate(divide="ignore", invalid="ignore"):
            draws = pd.Series([statistic(total) for total in self.totals(sums)], dtype=float)
            low, high = draws.quantile([0.025, 0.975])
            return {"value": float(statistic(sums.sum(axis=0))), "low": low, "high": high, "n": count}

    def of_counts(self, vehicles: int, statistic: Callable[[np.ndarray], float]) -> Result:
        """The same for a statistic that takes how many times each vehicle is drawn."""
        low, high = pd.Series([statistic(counts) for counts in _counts(self, vehicles)]).quantile(
            [0.025, 0.975]
        )
        return {"value": statistic(np.ones(vehicles, int)), "low": low, "high": high, "n": vehicles}

    def draws(self, track: np.ndarray) -> list[np.ndarray]:
        """For each resample of the vehicles, the numbers of its rows, given each row's ``track``."""
        code, names = pd.factorize(np.asarray(track), sort=True)
        return [np.repeat(np.arange(len(code)), counts[code]) for counts in _counts(self, len(names))]

    def of_values(
        self, track: np.ndarray, values: np.ndarray, statistic: Callable[[np.ndarray], float] = np.median
    ) -> Result:
        """The same for a statistic of an array's rows, which is far quicker than one of a table's."""
        if not len(values := np.asarray(values, float)):
            return {"value": np.nan, "n": 0}
        low, high = pd.Series([statistic(values[rows]) for rows in self.draws(track)]).quantile(
            [0.025, 0.975]
        )
        return {"value": float(statistic(values)), "low": low, "high": high, "n": len(set(track))}

    def totals(self, sums: np.ndarray) -> np.ndarray:
        """The total of the vehicles' ``sums`` in each resample."""
        return np.tensordot(_counts(self, len(sums)), sums, 1)


@lru_cache(maxsize=8)
def _counts(resampling: Resampling, vehicles: int) -> np.ndarray:
    """How often each vehicle is drawn, with one row per resample."""
    rng = np.random.default_rng(resampling.seed)
    counts = rng.multinomial(vehicles, np.full(vehicles, 1 / vehicles), resampling.resamples)
    counts.flags.writeable = False
    return counts


def sums_by_vehicle(
    track: np.ndarray, columns: Sequence[np.ndarray], *, bins: np.ndarray | None = None
) -> np.ndarray:
    """Each track's count of rows and sum of each column: (tracks, 1 + columns), with a last axis for ``bins``."""
    code, names = pd.factorize(np.asarray(track), sort=True)
    width = 1 if bins is None else int(bins.max(initial=0)) + 1
    cell = code if bins is None else code * width + bins
    sums = np.array([np.bincount(cell, column, len(names) * width) for column in [None, *columns]], float)
    sums = sums.reshape(1 + len(columns), len(names), width).transpose(1, 0, 2)
    return sums[:, :, 0] if bins is None else sums


def line(x: np.ndarray, y: np.ndarray) -> dict[str, float]:
    """The least-squares line, NaN if ``x`` does not vary.

    >>> line([0, 1, 2], [1, 3, 5])
    {'slope': 2.0, 'intercept': 1.0}
    """
    x, y = np.asarray(x, float), np.asarray(y, float)
    if len(x) < 2 or (x[0] == x[-1] and np.ptp(x) == 0):
        return {"slope": np.nan, "intercept": np.nan}
    centre = x.sum() / len(x)
    spread = x - centre
    slope = float(spread @ y / (spread @ spread))
    return {"slope": slope, "intercept": float(y.sum() / len(y) - slope * centre)}
