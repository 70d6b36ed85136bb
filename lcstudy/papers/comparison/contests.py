"""Two contests between models of a lane change: to describe a whole one, and to predict the rest of one.

A path here is the distance (m) still to go to the middle of the new lane's traffic, at the times WINDOW.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from lcstudy.cache import remembered
from lcstudy.lane_changes import WINDOW, traffic_centres, windows
from lcstudy.numerics import road_noise, s_curves
from lcstudy.numerics.jit import compiled
from lcstudy.numerics.s_curves import quintic
from lcstudy.numerics.stats import Resampling, Result
from lcstudy.papers.li2018 import preview, smoothing, steering
from lcstudy.papers.li2018.bicycle import SLOWEST
from lcstudy.papers.li2018.inference import talwar_line
from lcstudy.papers.li2018.measures import factors_of, paths_of
from lcstudy.papers.li2018.steered import CAR, WIDTH, drive
from lcstudy.papers.nishiwaki2008 import hmm
from lcstudy.papers.nishiwaki2008.trials import lane_change_trials
from lcstudy.trajectories import Trajectories

PAPERS = ["tanh", "preview", "HMM"]
PLAIN_SHAPES = {"quintic": quintic, "tanh": s_curves.tanh, "ramp": s_curves.ramp}
DESCRIBERS = ("quintic", *PAPERS, "mean curve", "ramp")
FOLDS = 5
LESSONS = (
    100  # lane changes from which the typical driver and the HMM are learned, since both are slow to fit
)
NOW, HORIZON = 100, 5.0  # the crossing's place in WINDOW, and the seconds predicted after it
CLOCK = np.linspace(0, 20, 201)  # s after a model's own halfway point
RIDGE = 1e-3  # m², which only keeps neighbouring samples from making the regression singular
PACES, HEEDS = np.geomspace(0.3, 3, 13), (0.0, 0.5, 1.0)


@dataclass(frozen=True, eq=False)
class Field:
    """One road's lane changes, and what each model learns from them."""

    road: Trajectories  # whose lane keepers show the noise and the filter
    events: pd.DataFrame
    paths: np.ndarray
    speeds: np.ndarray
    seed: int

    @cached_property
    def folds(self) -> np.ndarray:
        return pd.factorize(self.events["track"], sort=True)[0] % FOLDS

    @cached_property
    def lessons(self) -> np.ndarray:
        """The numbers of at most LESSONS changes, at random."""
        return np.sort(np.random.default_rng(self.seed).permutation(len(self.paths))[:LESSONS])

    def driver_model(self, fold: int, *, every: bool = False) -> hmm.DriverModel:
        """From the lessons, or ``every`` change, outside that fold. The fold FOLDS is empty."""
        return _driver_model(self, fold, every)

    def spans(self, seconds: float | None = None) -> list[np.ndarray]:
        """Each change's places in WINDOW: from its start to its end, or so many ``seconds`` about the crossing."""
        limits = self.events[["start", "end"]].to_numpy()
        if seconds is not None:
            limits = np.tile([-seconds / 2, seconds / 2], (len(limits), 1))
        return [np.arange(NOW + round(10 * start), NOW + round(10 * end) + 1) for start, end in limits]

    def describe(
        self, models: Sequence[str] = DESCRIBERS, *, seconds: float | None = None, own_shapes: bool = False
    ) -> "Scored":
        """Each model's typical shape fitted to each change; with ``own_shapes``, the preview's and HMM's best ones."""
        return _describe(self, tuple(models), seconds, own_shapes)

    def predict(
        self,
        *,
        teacher: "Field | None" = None,
        horizon: float = HORIZON,
        heed: bool = True,
        relevel: bool = False,
    ) -> "Scored":
        """Each path after the crossing, from the other folds or from all of the ``teacher``'s lane changes.

        With ``relevel``, the teacher's paths are shifted so that on average they end where this road's do.
        """
        return _predict(self, teacher, horizon, heed, relevel)

    def regression_error(self, seconds: float) -> float:
        """The mean RMSE (m) of a prediction with no shape: a ridge regression on the path's last ``seconds``."""
        past = self.paths[:, NOW - round(10 * seconds) : NOW + 1]
        future = self.paths[:, NOW : NOW + round(10 * HORIZON) + 1]
        design, misses = np.column_stack([np.ones(len(past)), past]), np.empty_like(future)
        for fold in range(FOLDS):
            test, known = self.folds == fold, design[self.folds != fold]
            weights = np.linalg.solve(
                known.T @ known + RIDGE * np.eye(known.shape[1]), known.T @ future[~test]
            )
            misses[test] = design[test] @ weights - future[test]
        return float(np.sqrt(np.mean(misses**2, axis=1)).mean())

    def durations(self, shape: str) -> np.ndarray:
        """Each change's duration (s), by a fit of one of the PLAIN_SHAPES."""
        return np.array([each.duration for each in _fits(self, shape, None)])

    def previews(self, numbers: np.ndarray) -> pd.DataFrame:
        """The preview model's fit to each of these changes."""
        cutoff, spans = smoothing.best_cutoff(self.road, self.seed), self.spans()
        manoeuvres = [_manoeuvre(self.paths[n], self.speeds[n], spans[n], cutoff) for n in numbers]
        return preview.fit_all(manoeuvres).set_axis(numbers)

    @cached_property
    def taught(self) -> pd.DataFrame:
        """The `previews` of the lessons."""
        return self.previews(self.lessons)

    @cached_property
    def learned(self) -> pd.DataFrame:
        """The `previews` of every change."""
        rest = np.setdiff1d(np.arange(len(self.paths)), self.lessons)
        return pd.concat([self.taught, self.previews(rest) if len(rest) else None]).sort_index(kind="stable")

    def typical_drivers(self, fold: int, speeds: np.ndarray) -> dict[float, preview.Factors]:
        """For each whole speed, the other folds' median factors, with the preview from their robust line."""
        known = self.taught[self.folds[self.lessons] != fold]
        typical, line = factors_of(known.median()), talwar_line(known["speed"], known["preview"])
        return {
            speed: typical._replace(
                preview=max(line["intercept"] + line["slope"] * speed, speed, preview.LOWEST.preview)
            )
            for speed in np.unique(speeds.round())
        }

    def averaged(self, seconds: float) -> "Field":
        """As it would be had the positions been through a moving average."""
        return _averaged(self, seconds) if seconds else self

    @cached_property
    def signs(self) -> pd.DataFrame:
        """Each paper's sign of an aggressive driver."""
        return self.quick_signs.assign(preview_time=self.learned["preview"] / self.learned["speed"])

    @cached_property
    def quick_signs(self) -> pd.DataFrame:
        """The `signs` that need no fit of the preview model."""
        gaps = (
            self.events["lead_gap"] / self.events["speed"],
            self.events["lag_gap"] / np.maximum(self.events["follower_speed"], 1),
        )
        return self.events[["track"]].assign(
            steepness=2 * s_curves.TANH_REACH / self.durations("tanh"),
            smaller_gap=np.minimum(*gaps),
            lead_gap=gaps[0],
            lag_gap=gaps[1],
        )


@dataclass(frozen=True, eq=False)
class Scored:
    times: list[np.ndarray]
    curves: list[dict[str, np.ndarray]]  # for each lane change, by model, with the ``observed`` one
    tracks: pd.Series

    @cached_property
    def errors(self) -> pd.DataFrame:
        """Each model's RMSE (m) on each lane change."""
        misses = (np.array(list(each.values())) - each["observed"] for each in self.curves)
        rows = [np.sqrt(np.mean(each**2, axis=1)) for each in misses]
        return pd.DataFrame(rows, columns=list(self.curves[0])).drop(columns="observed")

    def shared_gain(self, models: Sequence[str], baseline: str, resampling: Resampling) -> Result:
        """As `gain`, for the RMS of the mean miss along a change. Wander averages out of it; a wrong shape does not."""
        names, along = [baseline, *models], np.linspace(0, 1, 21)
        misses = [
            [np.interp(along, np.linspace(0, 1, len(time)), each[name] - each["observed"]) for name in names]
            for time, each in zip(self.times, self.curves, strict=True)
        ]

        def fall(rows: np.ndarray) -> float:
            shared = np.linalg.norm(rows.mean(axis=0), axis=1)
            return 100 * (1 - shared[1:].min() / shared[0])

        return resampling.of_values(self.tracks, np.array(misses), fall)

    def gain(self, models: Sequence[str], baseline: str, resampling: Resampling) -> Result:
        """The fall (%) in mean error from the ``baseline`` to the best of the ``models``."""
        return resampling.of_values(
            self.tracks,
            self.errors[[baseline, *models]],
            lambda rows: 100 * (1 - rows[:, 1:].mean(axis=0).min() / rows[:, 0].mean()),
        )


@lru_cache(maxsize=16)
def field_of(road: Trajectories, seed: int, most: int, site: Trajectories | None = None) -> Field:
    """The completed changes that every model can take. The noise and the filter are read from the ``site``."""
    events = lane_change_trials(road)
    sample, whole = paths_of(road, events, reach=HORIZON)
    now = windows(road, events["row"], "across", np.zeros(1)) - traffic_centres(road, events)[:, 1:]
    paths = sample.paths - sample.paths[:, [NOW]] + now * np.where(events[["direction"]] == "left", 1, -1)
    usable = whole & np.isfinite(paths).all(axis=1) & (sample.speeds.min(axis=1) >= SLOWEST)
    kept = np.sort(np.random.default_rng(seed).permutation(np.flatnonzero(usable))[:most])
    events = events.iloc[kept].reset_index(drop=True)
    events["follower_speed"] = windows(road, events["follower_row"], "speed", np.zeros(1))[:, 0]
    return Field(site or road, events, paths[kept], sample.speeds[kept], seed)


@lru_cache(maxsize=64)
def _driver_model(field: Field, fold: int, every: bool) -> hmm.DriverModel:
    numbers = np.arange(len(field.paths)) if every else field.lessons
    trials = field.events["trial"][numbers[field.folds[numbers] != fold]]
    return hmm.DriverModel.fit([trial - [trial[0, 0], 0] for trial in trials])


@lru_cache(maxsize=4)
def _averaged(field: Field, seconds: float) -> Field:
    return replace(field, paths=road_noise.averaged(field.paths, seconds))


@lru_cache(maxsize=16)
def _describe(field: Field, models: tuple[str, ...], seconds: float | None, own_shapes: bool) -> Scored:
    spans = field.spans(seconds)
    curves = [{"observed": path[span]} for path, span in zip(field.paths, spans, strict=True)]
    for name in models:
        fits = _fits(field, f"own {name}" if own_shapes and name in ("preview", "HMM") else name, seconds)
        for each, fit, span in zip(curves, fits, spans, strict=True):
            each[name] = fit(WINDOW[span])
    return Scored([WINDOW[span] for span in spans], curves, field.events["track"])


@lru_cache(maxsize=64)
def _fits(field: Field, model: str, seconds: float | None) -> list[s_curves.SCurve]:
    shapes = _shapes(field, model)
    found = _fit_each(shapes, field.paths, field.spans(seconds))
    return [s_curves.SCurve(shape, *numbers) for shape, numbers in zip(shapes, found, strict=True)]


@remembered
def _fit_each(shapes: list[s_curves.Shape], paths: np.ndarray, spans: list[np.ndarray]) -> list[tuple]:
    """The numbers of each fitted curve, without its shape, which cannot be stored."""
    fits = (
        s_curves.fit(shape, WINDOW[span], path[span])
        for shape, path, span in zip(shapes, paths, spans, strict=True)
    )
    return [(fit.first, fit.last, fit.middle, fit.duration) for fit in fits]


def _shapes(field: Field, model: str) -> list[s_curves.Shape]:
    """The shape that a model brings to each change."""

    def driven(speed: float, factors: preview.Factors) -> s_curves.Shape:
        return _as_shape(WINDOW, np.clip(drive(speed, factors)[0], -WIDTH, WIDTH))

    if model in PLAIN_SHAPES:
        return [PLAIN_SHAPES[model]] * len(field.paths)
    if model == "own preview":
        return [driven(fit.speed, factors_of(fit)) for fit in field.learned.itertuples()]
    shapes: dict[int, s_curves.Shape] = {}
    spans = field.spans()
    for fold in range(FOLDS):
        numbers = np.flatnonzero(field.folds == fold).tolist()
        if model == "preview":
            speeds = np.array([field.speeds[n, spans[n]].mean() for n in numbers]).round()
            by_speed = {
                speed: driven(speed, each) for speed, each in field.typical_drivers(fold, speeds).items()
            }
            shapes |= {n: by_speed[speed] for n, speed in zip(numbers, speeds, strict=True)}
        elif model == "own HMM":
            bank = _hmm_shapes(field.driver_model(fold, every=True))
            for n in numbers:
                even = np.linspace(WINDOW[spans[n][0]], WINDOW[spans[n][-1]], bank.shape[1])
                shapes[n] = _as_shape(
                    even, bank[s_curves.with_levels(bank, np.interp(even, WINDOW, field.paths[n]))[0]]
                )
        elif model == "HMM":
            usual = field.driver_model(fold).usual_path()[:, 1]
            shapes |= dict.fromkeys(numbers, _as_shape(hmm.STEP * np.arange(len(usual)), usual))
        else:
            shapes |= dict.fromkeys(numbers, _as_shape(WINDOW, field.paths[field.folds != fold].mean(axis=0)))
    return [shapes[n] for n in range(len(field.paths))]


def _manoeuvre(path: np.ndarray, speeds: np.ndarray, span: np.ndarray, cutoff: float) -> steering.Manoeuvre:
    speed = speeds[span].mean()
    smooth = steering.smooth(path - np.median(path[WINDOW >= steering.PEAK_REACH]), cutoff=cutoff)
    states = CAR.invert(speed, steering.STEP, smooth)
    return steering.Manoeuvre(CAR, speed, states, smooth[1], slice(2 * span[0], 2 * span[-1] + 1))


def _as_shape(time: np.ndarray, path: np.ndarray) -> s_curves.Shape:
    """A path as an S-curve whose duration is the 8 s about its halfway point."""
    done = (path[0] - path) / (path[0] - path[-1] or 1e-9)
    halfway = time[np.argmax(done >= 0.5)]
    return lambda progress: np.interp(halfway + 8 * (progress - 0.5), time, done)


def _hmm_shapes(model: hmm.DriverModel) -> np.ndarray:
    """The lateral positions, one row each, for every split of the usual length among the states."""
    length = len(model.usual_path())
    cuts = np.array(list(itertools.combinations(range(1, length, 1 + length // 40), 2)))
    return np.array([path[:, 1] for path in model.paths(np.diff(cuts, prepend=0, append=length))])


def _second_halves(teacher: Field, fold: int, speeds: np.ndarray) -> dict[str, np.ndarray]:
    """Each model's typical share of the move still to go at the times CLOCK, in one row or one for each speed."""
    others = teacher.folds != fold
    typical = {name: np.median(teacher.durations(name)[others]) for name in ("quintic", "tanh")}
    mean = teacher.paths[others].mean(axis=0)
    clock, driven = np.arange(0, 40, steering.STEP), {}
    for speed, factors in teacher.typical_drivers(fold, speeds).items():
        run = preview.steer(CAR, speed, factors, np.array([0, 0, 0, WIDTH, 0]), len(clock))
        driven[speed] = _from_halfway(clock, np.clip(run[:, 3] / WIDTH, -1, 1))
    usual = teacher.driver_model(fold).usual_path()[:, 1]
    halves = {
        "quintic": 1 - quintic(0.5 + CLOCK / typical["quintic"]),
        "tanh": 1 - s_curves.tanh(0.5 + CLOCK / typical["tanh"]),
        "preview": np.array([driven[speed] for speed in speeds.round()]),
        "HMM": _from_halfway(hmm.STEP * np.arange(len(usual)), 1 - usual / usual[-1]),
        "exponential": np.exp(-CLOCK / 2),
        "tuned mean curve": np.interp(CLOCK, WINDOW, mean),
    }
    return {name: np.broadcast_to(half, (len(speeds), len(CLOCK))) for name, half in halves.items()}


def _from_halfway(time: np.ndarray, to_go: np.ndarray) -> np.ndarray:
    return np.interp(time[np.argmax(to_go <= 0.5)] + CLOCK, time, to_go)


def _tuned(
    halves: np.ndarray, now: np.ndarray, hurry: np.ndarray, known: np.ndarray, heed: bool
) -> np.ndarray:
    """A shape's predictions, with six numbers tuned on the first rows, whose futures are ``known``.

    The shape runs at ``pace * hurry**heeded``, and its two levels are each a straight line in the position ``now``.
    """
    taught, steps = known.shape
    paces = np.array([pace * hurry**heeded for pace in PACES for heeded in (HEEDS if heed else [0.0])])
    level = np.column_stack([np.ones(len(now)), now])
    # The normal equations of every pace at once, from three sums along each path.
    total, square, product = _sums(np.array(halves), paces, np.array(known, order="C"))
    pairs = (level[:taught, :, None] * level[:taught, None]).reshape(taught, 4)
    flat, mixed, curved = (
        (each @ pairs).reshape(-1, 2, 2) for each in (np.full_like(total, steps), total, square)
    )
    right = np.hstack(
        [np.tile(known.sum(axis=1) @ level[:taught], (len(paces), 1)), product @ level[:taught]]
    )
    inverse = np.linalg.pinv(np.block([[flat, mixed], [mixed, curved]]), 1e-10, hermitian=True)
    weights = (inverse @ right[:, :, None])[:, :, 0]
    best = ((weights * right).sum(axis=1) / known.size).round(10).argmax()  # rounded, so that ties are ties
    shapes = [
        np.interp(pace * CLOCK[:steps], CLOCK[:-1], half[:-1])
        for pace, half in zip(paces[best, taught:], halves[taught:], strict=True)
    ]
    settled, to_go = weights[best].reshape(2, 2) @ level[taught:].T
    return settled[:, None] + to_go[:, None] * np.reshape(shapes, (-1, steps))


@compiled()
def _sums(halves: np.ndarray, paces: np.ndarray, known: np.ndarray) -> np.ndarray:
    """For each row of ``paces`` and each known path, the sums of its shape, the square, and the product with it."""
    sums = np.zeros((3, len(paces), len(known)))
    for trial in range(len(paces)):
        for row in range(len(known)):
            total = square = product = 0.0
            for step in range(known.shape[1]):
                place = min(paces[trial, row] * step, halves.shape[1] - 2.0)
                whole = int(place)
                shape = halves[row, whole] + (halves[row, whole + 1] - halves[row, whole]) * (place - whole)
                total, square, product = total + shape, square + shape**2, product + shape * known[row, step]
            sums[0, trial, row], sums[1, trial, row], sums[2, trial, row] = total, square, product
    return sums


@lru_cache(maxsize=16)
def _predict(field: Field, teacher: Field | None, horizon: float, heed: bool, relevel: bool) -> Scored:
    ahead = np.arange(NOW, NOW + round(10 * horizon) + 1)
    curves = [{"observed": path[ahead]} for path in field.paths]
    source = teacher or field
    lift = field.paths[:, ahead[-1]].mean() - source.paths[:, ahead[-1]].mean() if relevel else 0.0
    for fold in [FOLDS] if teacher else range(FOLDS):
        train = source.folds != fold
        test = np.arange(len(field.paths)) if teacher else np.flatnonzero(field.folds == fold)
        paths = np.vstack([source.paths[train] + lift, field.paths[test]])
        speeds = np.append(source.speeds[train, NOW], field.speeds[test, NOW])
        known, now, moved = paths[: train.sum(), ahead], paths[:, NOW], paths[:, NOW - 10] - paths[:, NOW]
        hurry = np.clip(moved / max(np.median(moved[: len(known)]), 0.01), 1 / 3, 3)
        halves = _second_halves(source, fold, speeds)
        found = {name: _tuned(half, now, hurry, known, heed) for name, half in halves.items()}
        found["mean curve"] = np.tile(known.mean(axis=0), (len(test), 1))
        for name, predictions in found.items():
            for number, curve in zip(test, predictions, strict=True):
                curves[number][name] = curve
    return Scored([WINDOW[ahead]] * len(curves), curves, field.events["track"])
