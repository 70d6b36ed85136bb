"""The lane changes that Li et al. (2018) fit, and the measures behind their findings."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from lcstudy.lane_changes import WINDOW, is_car, speed_windows, windows
from lcstudy.memo import in_memory
from lcstudy.numerics import road_noise
from lcstudy.numerics.stats import Resampling, Result, line
from lcstudy.papers.li2018 import preview, smoothing, steering
from lcstudy.papers.li2018.bicycle import SLOWEST, VEHICLE_SETS
from lcstudy.papers.li2018.hoeffding import hoeffding_d
from lcstudy.papers.li2018.inference import jackknife, talwar_line
from lcstudy.papers.li2018.preview import Factors
from lcstudy.papers.li2018.steered import PreviewLaw, drive, steady_driver
from lcstudy.papers.li2018.steering import STEP, Manoeuvre
from lcstudy.published import read_paper
from lcstudy.trajectories import Trajectories

FEWEST_CHANGES, MOST_CHANGES = 10, 600
CLOSE = 0.25  # m, the lateral RMSE of a path that is well reproduced
OTHER_FACTORS = ["gain", "gain_rate", "delay"]
_fitted: dict[tuple, tuple] = {}  # the forks share most of their lane changes, and none is fitted twice


@dataclass(frozen=True, eq=False)
class Sample:
    """Lane changes as paths, with their speeds at the same times."""

    road: Trajectories
    events: pd.DataFrame
    paths: np.ndarray
    speeds: np.ndarray

    def where(self, kept: np.ndarray) -> "Sample":
        return Sample(
            self.road, self.events[kept].reset_index(drop=True), self.paths[kept], self.speeds[kept]
        )

    def averaged(self, seconds: float) -> "Sample":
        """As they would be had the positions been through a moving average."""
        return replace(self, paths=road_noise.averaged(self.paths, seconds))

    def backwards(self) -> "Sample":
        """Each change ends as it really began."""
        paths = steering.to_target_lane(self.paths[:, ::-1], np.ones(len(self.paths), bool))
        return replace(self, paths=paths, speeds=self.speeds[:, ::-1])

    @property
    def crossing_speeds(self) -> np.ndarray:
        return self.speeds[:, np.abs(WINDOW) <= 3].mean(axis=1)


@dataclass(frozen=True, eq=False)
class Selection:
    whole: Sample  # the changes that have a path
    normal: np.ndarray  # which of those the filter keeps
    used: Sample
    steps: dict[str, pd.DataFrame]  # the events left after each step


@dataclass(frozen=True, eq=False)
class Steered:
    """A sample with one smoothing and one car."""

    sample: Sample
    smoothing: dict[str, float]
    car: str = "SET1"

    def with_car(self, car: str) -> "Steered":
        ((kind, amount),) = self.smoothing.items()
        return _steered(self.sample, kind, amount, car)

    @cached_property
    def manoeuvres(self) -> dict[int, Manoeuvre]:
        """By the change's number, for those in which the 10% rule finds one."""
        found = (
            steering.recover(path, speeds, VEHICLE_SETS[self.car], **self.smoothing)
            for path, speeds in zip(self.sample.paths, self.sample.speeds, strict=True)
        )
        return {number: each for number, each in enumerate(found) if each}

    def forget_manoeuvres(self) -> None:
        """Keep the fits alone. Over all the forks of a whole data set, the manoeuvres come to a gigabyte."""
        vars(self).pop("manoeuvres", None)

    @cached_property
    def all_fits(self) -> pd.DataFrame:
        return self._fit(constant_gain=False)

    @cached_property
    def fits(self) -> pd.DataFrame:
        return self.all_fits[self.all_fits["converged"]]

    @cached_property
    def constant_fits(self) -> pd.DataFrame:
        return self._fit(constant_gain=True)

    @property
    def ramp_gain(self) -> pd.Series:
        """How much lower (%) each change's cost is with a gain that rises than with a constant one."""
        return (100 * (1 - self.fits["cost"] / self.constant_fits["cost"])).dropna()

    @cached_property
    def constant_copies(self) -> "Steered":
        return self.driven_by(self.constant_fits[self.constant_fits["converged"]])

    @cached_property
    def papers_copies(self) -> "Steered":
        """Driven again by drivers who are exactly on the paper's line."""
        return self._on_line(*published_line())

    @cached_property
    def level_copies(self) -> "Steered":
        """Driven again by drivers who all look as far as the paper's line has it at the median speed."""
        return self._on_line(0, published_line() @ [self.fits["speed"].median(), 1])

    def _on_line(self, slope: float, intercept: float) -> "Steered":
        law, drivers = PreviewLaw(intercept, slope, scatter=0), {}
        for number, speed in self.fits["speed"].items():
            # Seeded by the change, so that its copies differ in nothing but their preview.
            if driver := steady_driver(speed, partial(law.draw, rng=np.random.default_rng(number))):
                drivers[number] = (speed, *driver)
        copies = self.driven_by(pd.DataFrame(drivers.values(), list(drivers), ["speed", *Factors._fields]))
        if len(copies.fits):
            copies.forget_manoeuvres()
        return copies

    def driven_by(self, drivers: pd.DataFrame) -> "Steered":
        """These changes driven again by made-up ``drivers`` (a speed and four factors each), with the road's noise."""
        sample = self.sample.where(self.sample.events.index.isin(drivers.index))
        paths = [
            drive(driver.speed, factors_of(driver), width)[0]
            for driver, width in zip(drivers.itertuples(), sample.events["lane_width"], strict=True)
        ]
        noisy = smoothing.as_recorded(
            np.reshape(paths, (-1, len(WINDOW))), drivers["speed"].to_numpy(), sample.road, like=sample.paths
        )
        return replace(self, sample=replace(sample, paths=noisy))

    @cached_property
    def raw_errors(self) -> pd.DataFrame:
        """Over each fitted manoeuvre, the RMS distance of the unsmoothed path from the ``law`` and from a ``line``."""
        rows = []
        for fit in self.fits.itertuples():
            manoeuvre = self.manoeuvres[fit.Index]
            seen = np.interp(steering.TIME[manoeuvre.span], WINDOW, self.sample.paths[fit.Index])
            law = preview.replay(manoeuvre, factors_of(fit))[:, 3]
            straight = np.polyval(np.polyfit(range(len(seen)), seen, 1), range(len(seen)))
            rows.append(np.sqrt(np.mean((np.array([law, straight]) - seen) ** 2, axis=1)))
        return pd.DataFrame(rows, self.fits.index, ["law", "line"])

    @cached_property
    def line(self) -> np.ndarray:
        """Slope (s) and intercept (m) of the robust line of preview distance on speed."""
        return _line(self.fits[["speed", "preview"]].to_numpy())

    def line_draws(self, resampling: Resampling) -> np.ndarray:
        """`line` in each resample, one per row."""
        return _line_draws(self, resampling)

    def line_table(self, resampling: Resampling) -> pd.DataFrame:
        low, high = np.nanquantile(self.line_draws(resampling), [0.025, 0.975], axis=0)
        columns = {"value": self.line, "low": low, "high": high, "n": self.fits["track"].nunique()}
        return pd.DataFrame(columns, ["slope", "intercept"])

    def _fit(self, *, constant_gain: bool) -> pd.DataFrame:
        keys = [(_fingerprint(each), constant_gain) for each in self.manoeuvres.values()]
        new = {
            key: each for key, each in zip(keys, self.manoeuvres.values(), strict=True) if key not in _fitted
        }
        found = preview.fit_all(list(new.values()), constant_gain=constant_gain)
        _fitted.update(zip(new, found.itertuples(index=False, name=None), strict=True))
        fits = pd.DataFrame([_fitted[key] for key in keys], list(self.manoeuvres), found.columns)
        return fits.astype({"converged": bool}).join(self.sample.events["track"])


def _fingerprint(manoeuvre: Manoeuvre) -> tuple:
    return manoeuvre.vehicle, manoeuvre.speed, hashlib.sha1(manoeuvre.states.tobytes()).digest()


def factors_of(fit: Any) -> Factors:
    return Factors(*(getattr(fit, name) for name in Factors._fields))


def middle_half_time(paths: np.ndarray) -> np.ndarray:
    """The seconds that each path spends between a quarter and three quarters of its move."""
    to_go = paths / np.median(paths[:, WINDOW <= -steering.PEAK_REACH], axis=1, keepdims=True)
    return np.maximum((np.abs(to_go - 0.5) < 0.25).sum(axis=1), 1) / 10


def published_line(car: str = "SET1") -> np.ndarray:
    claims, suffix = read_paper("li2018").claims, "" if car == "SET1" else f"_{car.lower()}"
    return np.array([claims[f"preview_{part}{suffix}"].published for part in ("slope", "intercept")])


def paths_of(road: Trajectories, events: pd.DataFrame, *, reach: float = 10) -> tuple[Sample, np.ndarray]:
    """The events' paths, and which have ``reach`` seconds of track on both sides. Beyond that they are held level."""
    across, speeds = (
        windows(road, events["row"], "across", WINDOW),
        speed_windows(road, events["row"], WINDOW),
    )
    known = np.isfinite(across + speeds)
    whole = known[:, np.abs(WINDOW) <= reach].all(axis=1)
    for side in (slice(100, None), slice(100, None, -1)):  # outwards from the crossing
        last = np.maximum(np.logical_and.accumulate(known[:, side], axis=1).cumsum(axis=1) - 1, 0)
        for values in (across, speeds):
            values[:, side] = np.take_along_axis(values[:, side], last, axis=1)
    paths = steering.to_target_lane(across, (events["direction"] == "right").to_numpy())
    return Sample(road, events.reset_index(drop=True), paths, speeds), whole


@in_memory
def select(road: Trajectories, seed: int, most: int, reach: float, trucks: bool) -> Selection:
    """The normal changes between main lanes that are fast enough for the bicycle model; at ``most`` so many."""
    events = smoothing.events_of(road).query("kind == 'main'")
    sample, whole = paths_of(road, events, reach=reach)
    steps = {"main-line changes": events, f"with a whole {2 * reach:g} s window": events[whole]}
    if not trucks:
        whole &= is_car(road, events)
        steps["not by a truck or motorcycle"] = events[whole]
    sample = sample.where(whole)
    normal = np.zeros(len(sample.events), bool)
    if len(normal) >= FEWEST_CHANGES:
        _, normal = steering.cluster_paths(sample.paths, sample.events["lane_width"], seed=seed)
    fast = normal & (sample.crossing_speeds >= SLOWEST)
    drawn = sample.events.index.isin(np.random.default_rng(seed).permutation(np.flatnonzero(fast))[:most])
    names = ["normal", f"at {SLOWEST:g} m/s or more", f"at most {most:,}, at random"]
    steps |= {name: sample.events[kept] for name, kept in zip(names, (normal, fast, drawn), strict=True)}
    return Selection(sample, normal, sample.where(drawn), steps)


@dataclass(frozen=True)
class Analysis:
    """The primary analysis's settings. Its methods are the findings' measures, and take a fork's choices."""

    seed: int = 0
    most: int = MOST_CHANGES  # per site
    knot_spacing: float | None = None  # for a plain spline in place of the penalised one

    def selection(self, road: Trajectories, *, reach: float = 10, trucks: bool = False) -> Selection:
        return select(road, self.seed, self.most * len(road.sites), reach, trucks)

    def steered(
        self,
        road: Trajectories,
        *,
        scale: float = 1.0,
        knots: float | None = None,
        car: str = "SET1",
        reach: float = 10,
        trucks: bool = False,
        fastest: float | None = None,
    ) -> Steered:
        """With the road's best cut-off times ``scale``, or with plain ``knots`` that many seconds apart."""
        sample = self.selection(road, reach=reach, trucks=trucks).used
        if fastest:
            sample = sample.where(sample.crossing_speeds < fastest)
        if knots := knots or (self.knot_spacing and self.knot_spacing / scale):
            return _steered(sample, "knot_spacing", knots, car)
        return _steered(sample, "cutoff", scale * smoothing.best_cutoff(road, self.seed), car)

    def measure(self, of_fits: Callable[..., Result], *, fitted: bool = True) -> Callable[..., Result | None]:
        """Turn a function of a steered sample into a finding's measure, which need not be of ``fitted`` drivers."""

        def of_road(road: Trajectories, resampling: Resampling, **choices: Any) -> Result | None:
            found, primary = self.steered(road, **choices), self.steered(road)
            same = found.sample.events["row"].equals(primary.sample.events["row"])
            if choices and same and found.smoothing == primary.smoothing:
                return None
            vehicles = (found.fits if fitted else found.sample.events)["track"].nunique()
            if vehicles < FEWEST_CHANGES:
                return {"value": np.nan, "n": vehicles}
            result = of_fits(found, resampling)
            found.forget_manoeuvres()
            return result

        return of_road


def steering_stands_out(steered: Steered, resampling: Resampling) -> Result:
    """The median of a change's RMS steering within 5 s of the crossing, over that of lane keeping at its speed."""
    sample, car, near = steered.sample, VEHICLE_SETS[steered.car], np.abs(steering.TIME) <= 5
    speeds = np.maximum(sample.crossing_speeds, SLOWEST)

    def size(path: np.ndarray, speed: float) -> float:
        return float(
            np.linalg.norm(car.invert(speed, STEP, steering.smooth(path, **steered.smoothing))[near, 4])
        )

    triples = zip(sample.paths, road_noise.wander_at(speeds, sample.road), speeds, strict=True)
    ratios = [size(path, speed) / size(idle, speed) for path, idle, speed in triples]
    return resampling.of_values(sample.events["track"], np.array(ratios))


def law_reproduces(steered: Steered, resampling: Resampling) -> Result:
    """The share (%) of the changes that the law follows within CLOSE, and better than a straight line does."""
    passes = steered.raw_errors["law"] < np.minimum(CLOSE, steered.raw_errors["line"])
    events = steered.sample.events  # a change that could not be fitted was not reproduced
    return resampling.of_values(
        events["track"], 100 * passes.reindex(events.index, fill_value=False), np.mean
    )


def preview_grows(steered: Steered, resampling: Resampling) -> Result:
    """The slope (s) of the robust line, on a scale where `level_copies` have none and `papers_copies` the paper's.

    Smoothing draws out a quick change more than a slow one, so it gives a slope even to drivers who have none.
    """
    printed = published_line()[0]
    return _of_lines(
        [steered, steered.level_copies, steered.papers_copies],
        resampling,
        lambda ours, level, papers: printed * (ours[0] - level[0]) / (papers[0] - level[0]),
    )


def law_has_direction(steered: Steered, resampling: Resampling) -> Result:
    """The share (%) of the changes that the law fits at a lower cost than it fits them run backwards."""
    backwards = replace(steered, sample=steered.sample.backwards()).fits["cost"]
    both = steered.fits.join(backwards.rename("backwards"), how="inner")
    # A tie counts as half.
    return resampling.of_values(
        both["track"], 50 + 50 * np.sign((both["backwards"] - both["cost"]).round(6)), np.mean
    )


def slow_take_longer(steered: Steered, resampling: Resampling) -> Result:
    """The slope (%) of the log of `middle_half_time` on that of the preview time which the paper's line gives."""
    sample, speeds = steered.sample, steered.sample.crossing_speeds
    logs = np.log([np.polyval(published_line(), speeds) / speeds, middle_half_time(sample.paths)])
    return resampling.of_values(sample.events["track"], logs.T, lambda rows: 100 * line(*rows.T)["slope"])


def printed_line(steered: Steered, resampling: Resampling) -> Result:
    """The mean distance between our line and the paper's, in percent of the paper's, over the speeds in the data."""
    speeds = np.vander(steered.fits["speed"], 2)
    printed = speeds @ published_line()
    found = _of_lines([steered], resampling, lambda ours: 100 * np.abs(speeds @ ours / printed - 1).mean())
    # Resampling lengthens a short distance.
    return found | {"low": min(found.get("low", np.nan), found["value"])}


def dependence_on_speed(fits: pd.DataFrame, factors: Sequence[str]) -> Result:
    """The largest Hoeffding's D of speed with one of the ``factors``."""
    values = fits[["track", "speed", *factors]].round(4)
    largest = max(factors, key=lambda factor: hoeffding_d(values["speed"], values[factor]))
    # Near independence the jackknife understates D's error, which is then about 0.47 / n.
    return jackknife(
        values, lambda rows: hoeffding_d(rows["speed"], rows[largest]), least_error=0.47 / len(fits)
    )


def only_preview(steered: Steered, resampling: Resampling) -> Result:
    return dependence_on_speed(steered.fits, OTHER_FACTORS)


def gain_rises(steered: Steered, resampling: Resampling) -> Result:
    """The median `ramp_gain`, less that of the constant-gain copies, in whom smoothing alone makes a ramp."""
    real, copies = steered.ramp_gain, steered.constant_copies
    made = copies.ramp_gain.groupby(copies.sample.events["row"]).first()
    copies.forget_manoeuvres()
    events = steered.sample.events.loc[real.index]
    pairs = events[["track"]].assign(real=real, copy=events["row"].map(made)).dropna()
    return resampling.of_values(
        pairs["track"], pairs[["real", "copy"]], lambda rows: np.subtract(*np.median(rows, axis=0))
    )


@in_memory
def any_car(steered: Steered, resampling: Resampling) -> Result:
    """The range (s) of the line's slope over the three cars of Table III."""
    cars = list(map(steered.with_car, VEHICLE_SETS))
    for car in cars:
        if len(car.fits) and car is not steered:
            car.forget_manoeuvres()
    return _of_lines(cars, resampling, lambda *lines: np.ptp([slope for slope, _ in lines]))


def _of_lines(samples: list[Steered], resampling: Resampling, statistic: Callable[..., float]) -> Result:
    """A statistic of the robust lines of several fits to the same vehicles, which are resampled together."""
    if (vehicles := min(each.fits["track"].nunique() for each in samples)) < FEWEST_CHANGES:
        return {"value": np.nan, "n": vehicles}
    fits = pd.concat([each.fits.assign(sample=number) for number, each in enumerate(samples)])
    return resampling.of_values(
        fits["track"],
        fits[["speed", "preview", "sample"]],
        lambda rows: statistic(*(_line(rows[rows[:, 2] == number]) for number in range(len(samples)))),
    )


@in_memory
def _steered(sample: Sample, kind: str, amount: float, car: str) -> Steered:
    return Steered(sample, {kind: amount}, car)


@in_memory
def _line_draws(steered: Steered, resampling: Resampling) -> np.ndarray:
    points = steered.fits[["speed", "preview"]].to_numpy()
    return np.array([_line(points[rows]) for rows in resampling.draws(steered.fits["track"])])


def _line(points: np.ndarray) -> np.ndarray:
    return np.array(list(talwar_line(points[:, 0], points[:, 1]).values()))
