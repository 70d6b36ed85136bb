"""The experiments of Nishiwaki et al. (2008), on any table of trials."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from lcstudy.numerics.s_curves import quintic
from lcstudy.papers.nishiwaki2008 import hmm
from lcstudy.papers.nishiwaki2008.hmm import STEP, DriverModel
from lcstudy.papers.nishiwaki2008.selection import Paths, Surroundings, penalty, positions, unusualness

FOLDS, SPLITS, LENGTHS = 3, 100, 20  # Tables I and II
DRAWS = 3  # sets of 400 candidates per model, which its test trials take in turn
LEVEL = 0.35  # of a rival ramp's length, the most that it is level for at each end
BEST_OF = {"best": "paths", "best ramp": "ramps", "best straight ramp": "straight"}  # fields of Candidates


class Training(NamedTuple):
    smoothing: float = hmm.SMOOTHING
    shared_covariance: bool = True


class Candidates(NamedTuple):
    paths: Paths
    unusual: np.ndarray  # each one's `unusualness`
    ramps: Paths  # as many, of the same lengths, each level for a random while at both ends
    straight: Paths  # one ramp of each length, with no level ends


@dataclass(frozen=True, eq=False)
class Experiment:
    """Trials in groups (``driver``), each tested against the model of the other folds of its group.

    Where a group mixes vehicles at many speeds, ``relative`` has the models learn speed as a change from the start.
    """

    trials: pd.DataFrame  # with driver, track, trial and surroundings
    relative: bool
    training: Training
    seed: int = 0

    @cached_property
    def folds(self) -> pd.Series:
        """A vehicle is in one fold, unless a driver has too few vehicles for that."""

        def deal(track: pd.Series) -> np.ndarray:
            vehicle, names = pd.factorize(track, sort=True)
            return (vehicle if len(names) >= 2 * FOLDS else np.arange(len(track))) % FOLDS

        return self.trials.groupby("driver")["track"].transform(deal)

    def start_speed(self, number: int) -> float:
        return self._trial[number][0, 0] if self.relative else 0.0

    # The table's columns as dictionaries, which are read a hundred thousand times.
    @cached_property
    def _trial(self) -> dict[int, np.ndarray]:
        return dict(self.trials["trial"].items())

    @cached_property
    def _model_key(self) -> dict[int, tuple[str, int]]:
        return dict(zip(self.trials.index, zip(self.trials["driver"], self.folds, strict=True), strict=True))

    def train(self, numbers: pd.Index) -> DriverModel:
        trials = [self._trial[n] - [self.start_speed(n), 0] for n in numbers]
        return DriverModel.fit(trials, **self.training._asdict())

    @cached_property
    def models(self) -> dict[str, DriverModel]:
        """Each group's model, from all its trials."""
        return {
            driver: self.train(numbers) for driver, numbers in self.trials.groupby("driver").groups.items()
        }

    @cached_property
    def fold_models(self) -> dict[tuple[str, int], DriverModel]:
        return {
            (driver, fold): self.train(numbers[self.folds[numbers] != fold])
            for driver, numbers in self.trials.groupby("driver").groups.items()
            for fold in range(FOLDS)
        }

    @cached_property
    def phases(self) -> pd.DataFrame:
        """Each trial's seconds in the three states, and its ``contrast``: the measure of `three_phases`."""
        rows = {}
        for driver, numbers in self.trials.groupby("driver").groups.items():
            for n, durations in zip(numbers, self.models[driver].durations, strict=True):
                lateral = self._trial[n][:, 1]
                edges = np.minimum(np.append(0, durations.cumsum()), len(lateral) - 1)
                speeds = np.abs(np.diff(lateral[edges])) / np.maximum(np.diff(edges), 1)
                rows[n] = [*STEP * durations, speeds[1] / max(speeds[0], speeds[2], 1e-9)]
        names = ["preparing", "moving", "adjusting", "contrast"]
        return self.trials[["track", "driver"]].join(pd.DataFrame(rows, names).T)

    def candidates(self, number: int) -> Paths:
        """The 20 by 20 paths for one trial."""
        return self._drawn_for(number).paths.faster_by(self.start_speed(number))

    def _drawn_for(self, number: int) -> Candidates:
        return self._drawn[self._model_key[number]][number % DRAWS]

    def judge(self, paths: Paths, number: int, score: str) -> np.ndarray:
        """The DTW ``cost`` or the lateral ``error`` of a model's paths, once they are at the trial's speed."""
        trial = self._trial[number]
        if score == "error":
            return paths.lateral_errors(trial[:, 1])
        return paths.faster_by(self.start_speed(number)).dtw_costs(positions(trial))

    def scores(self, number: int) -> dict[str, np.ndarray]:
        """Every candidate's DTW ``cost`` and lateral ``error`` for one trial."""
        return {score: self._scored(number, score) for score in ("cost", "error")}

    def _scored(self, number: int, score: str) -> np.ndarray:
        if (number, score) not in self._scores:
            self._scores[number, score] = self.judge(self._drawn_for(number).paths, number, score)
        return self._scores[number, score]

    @cached_property
    def _scores(self) -> dict[tuple[int, str], np.ndarray]:
        return {}

    def best(self, score: str, which: str = "best") -> pd.Series:
        """Each trial's least score: of the candidates, or that of the ``best ramp`` or ``best straight ramp``."""

        def least(number: int) -> float:
            paths = getattr(self._drawn_for(number), BEST_OF[which])
            if score == "error":
                return self.judge(paths, number, score).min()
            return paths.faster_by(self.start_speed(number)).least_dtw_cost(positions(self._trial[number]))

        if (score, which) not in self._best:
            self._best[score, which] = pd.Series({n: least(n) for n in self.trials.index}, dtype=float)
        return self._best[score, which]

    @cached_property
    def _best(self) -> dict[tuple[str, str], pd.Series]:
        return {}

    def metres(self, scores: pd.Series, score: str) -> pd.Series:
        """Trials' scores as distances. A DTW cost becomes the steady sideways offset that would cost as much."""
        if score == "error":
            return scores
        lateral = [self._trial[n][:, 1] for n in scores.index]
        return np.sqrt(scores * np.array([(each**2).sum() * (2 - 1 / len(each)) for each in lateral]))

    @cached_property
    def penalties(self) -> dict[int, np.ndarray]:
        """For each trial that has neighbours, every candidate's penalty."""
        around = self.trials["surroundings"].dropna()
        return {n: self.candidates(n).penalties(each) for n, each in around.items()}

    def chosen(self, number: int, penalties: np.ndarray | None, ties: str) -> np.ndarray:
        """The candidates of least penalty: all of them, or with ``ties="usual"`` the one of most usual durations."""
        unusual = self._drawn_for(number).unusual
        least = (
            np.arange(len(unusual))
            if penalties is None
            else np.flatnonzero(penalties <= penalties.min() + 1e-9)
        )
        return least[[unusual[least].argmin()]] if ties == "usual" else least

    def selected(
        self, *, score: str = "cost", ties: str = "random", divided: bool = True, one_length: bool = False
    ) -> pd.DataFrame:
        """For each trial with neighbours, the score of what is chosen with the penalty and without it.

        Ties at random give the geometric mean of the tied candidates. With ``one_length`` the length is drawn
        blind, and the penalty chooses only among its splits.
        """
        rows = {}
        for n, penalties in self.penalties.items():
            lengths, scores = self._drawn_for(n).paths.lengths, self._scored(n, score)
            with_it = self.chosen(n, penalties if divided else penalties * lengths, ties)
            if one_length:
                splits = penalties.reshape(LENGTHS, -1)
                least = splits <= splits.min(axis=1, keepdims=True) + 1e-9
                selected = typical(scores, (least / least.sum(axis=1, keepdims=True)).ravel())
            else:
                selected = typical(scores[with_it])
            rows[n] = {
                "selected": selected,
                "unselected": typical(scores[self.chosen(n, None, ties)]),
                "tied": _share(penalties <= penalties.min() + 1e-9),
                "longest": _share(lengths[with_it] == lengths.max()),
                "shortest": _share(lengths[with_it] == lengths.min()),
            }
        table = pd.DataFrame(
            rows.values(), list(rows), ["selected", "unselected", "tied", "longest", "shortest"], float
        )
        return table.join(self._observed_penalties).join(self.trials["track"])

    @cached_property
    def _observed_penalties(self) -> pd.DataFrame:
        known = self.trials.dropna(subset="surroundings")
        rows = [
            [penalty(trial, around) > 0, penalty(trial[:1], around) == 0]
            for trial, around in zip(known["trial"], known["surroundings"], strict=True)
        ]
        return pd.DataFrame(rows, known.index, ["observed is penalised", "starts clear"], float)

    def rivals(self, score: str = "cost") -> pd.DataFrame:
        """Each trial's `best` scores. One with neighbours also has those of a random candidate and of simpler paths."""
        table = pd.DataFrame({which: self.best(score, which) for which in BEST_OF})
        rows = [
            [typical(self._scored(n, score)), *self.judge(self._simple_paths[self._model_key[n]], n, score)]
            for n in self.penalties
        ]
        blind = pd.DataFrame(
            rows, list(self.penalties), ["random", "mean durations", "quintic", "ramp"], float
        )
        return table.join(blind).join(self.trials[["track", "driver"]])

    def without(self, *neighbours: int) -> "Experiment":
        """The same candidates, blind to these neighbours (0 for V1, 1 for V2, 2 for V3)."""

        if not neighbours:
            return self

        def blind(around: Surroundings) -> Surroundings:
            return replace(around, ahead=np.where(np.isin(range(3), neighbours), np.inf, around.ahead))

        trials = self.trials.assign(surroundings=self.trials["surroundings"].map(blind, na_action="ignore"))
        other = replace(self, trials=trials)
        for cached in ("folds", "_drawn", "_scores"):
            vars(other)[cached] = getattr(self, cached)
        return other

    def swapped(self) -> pd.DataFrame:
        """The first experiment: the least cost of 100 splits of the true length, by the own and the next model."""
        drivers, rows = sorted(set(self.trials["driver"])), []
        for case in self.trials.itertuples():
            following = drivers[(drivers.index(case.driver) + 1) % len(drivers)]
            pair = [self.fold_models[driver, self.folds[case.Index]] for driver in (case.driver, following)]
            rng = np.random.default_rng([self.seed, case.Index])
            own, other = (_generate(each, each.split(np.full(SPLITS, len(case.trial)), rng)) for each in pair)
            speeds = [np.average(each.means[:, 0], weights=each.durations.sum(axis=0)) for each in pair]
            tried = own, other, other.faster_by(speeds[0] - speeds[1])
            start = self.start_speed(case.Index)
            rows.append([paths.faster_by(start).least_dtw_cost(positions(case.trial)) for paths in tried])
        return self.trials[["track", "driver"]].join(
            pd.DataFrame(rows, columns=["own", "swapped", "swapped, own speed"])
        )

    @cached_property
    def _drawn(self) -> dict[tuple[str, int], list[Candidates]]:
        rng, drawn = np.random.default_rng(self.seed), {}
        for key, model in self.fold_models.items():
            sets = []
            for lengths in model.draw_lengths(DRAWS * LENGTHS, rng).reshape(DRAWS, -1):
                splits = model.split(lengths.repeat(LENGTHS), rng)
                straight = Paths.of([self._plain(key, np.linspace(0, 1, length)) for length in lengths])
                ramps = _with_level_ends(straight, self._widths[key], rng)
                sets.append(Candidates(_generate(model, splits), unusualness(model, splits), ramps, straight))
            drawn[key] = sets
        return drawn

    def _plain(self, key: tuple[str, int], done: np.ndarray) -> np.ndarray:
        """A trial with the speeds of a model's usual path, which has ``done`` this share of the usual move."""
        usual = self._usual[key]
        speed = np.interp(np.linspace(0, 1, len(done)), np.linspace(0, 1, len(usual)), usual[:, 0])
        return np.column_stack([speed, self._widths[key] * done])

    @cached_property
    def _usual(self) -> dict[tuple[str, int], np.ndarray]:
        return {key: model.usual_path() for key, model in self.fold_models.items()}

    @cached_property
    def _widths(self) -> dict[tuple[str, int], float]:
        moved, driver = self.trials["trial"].map(lambda trial: trial[-1, 1]), self.trials["driver"]
        return {key: moved[(driver == key[0]) & (self.folds != key[1])].mean() for key in self.fold_models}

    @cached_property
    def _simple_paths(self) -> dict[tuple[str, int], Paths]:
        """Each model's usual path, and a quintic and a ramp as long."""
        evens = {key: np.linspace(0, 1, len(usual)) for key, usual in self._usual.items()}
        return {
            key: Paths.of([self._usual[key], self._plain(key, quintic(even)), self._plain(key, even)])
            for key, even in evens.items()
        }


def typical(values: np.ndarray, weights: np.ndarray | None = None) -> float:
    """The geometric mean, since costs range over orders of magnitude."""
    logs = np.log(np.maximum(values, 1e-300))
    return float(np.exp(logs.mean() if weights is None else np.average(logs, weights=weights)))


def _share(true: np.ndarray) -> float:
    return np.count_nonzero(true) / len(true)


def _with_level_ends(straight: Paths, width: float, rng: np.random.Generator) -> Paths:
    """LENGTHS ramps for each of the ``straight`` ones, level for a random while at both ends."""
    along, lengths = straight.along.repeat(LENGTHS, axis=1), straight.lengths.repeat(LENGTHS)
    before, after = rng.uniform(0, LEVEL, (len(lengths), 2)).T
    elapsed = np.arange(len(along))[:, None] / (lengths - 1)
    return Paths(along, width * np.clip((elapsed - before) / (1 - after - before), 0, 1), lengths)


def _generate(model: DriverModel, splits: np.ndarray) -> Paths:
    unique, which = np.unique(splits, axis=0, return_inverse=True)  # many splits repeat
    paths = model.paths(unique)
    return Paths.of([paths[n] for n in which.ravel()])
