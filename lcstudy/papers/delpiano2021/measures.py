"""The measures behind the findings of Delpiano (2021)."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any

import numpy as np
import pandas as pd

from lcstudy.lane_changes import find_lane_changes
from lcstudy.numerics.stats import Resampling, Result, line, sums_by_vehicle
from lcstudy.papers.delpiano2021 import lane_discipline as ld
from lcstudy.papers.delpiano2021.lane_discipline import conditional_moments
from lcstudy.trajectories import SELECTION, Trajectories

BANDWIDTH, SPEED_BIN = 1.0, 0.1  # m/s
FEWEST_SAMPLES = 500
NOTHING: Result = {"value": np.nan, "n": 0}


def samples_of(road: Trajectories, corrected: bool = True, vehicles: str = "all") -> pd.DataFrame | None:
    """The paper's samples of one road, or None if ``vehicles`` would leave out nobody or everybody.

    A straightened road gets no correction: its centre line has already taken out what its traffic shares.
    """
    return _all_samples(road, corrected) if vehicles == "all" else _some_samples(road, corrected, vehicles)


@lru_cache(maxsize=8)
def _all_samples(road: Trajectories, corrected: bool) -> pd.DataFrame:
    return _corrected(_all_samples(road, False), road) if corrected else ld.lane_keeping_samples(road)[0]


@lru_cache(maxsize=6)
def _some_samples(road: Trajectories, corrected: bool, vehicles: str) -> pd.DataFrame | None:
    every, tracks = _all_samples(road, False), road.track_starts()
    if vehicles == "lane keepers":
        unwanted = find_lane_changes(road).events["track"]
    else:  # the excerpt's selected lane changers are those of its vehicles that have no lane ids
        unwanted = tracks["track"][tracks["lane_inferred"]] if "lane_inferred" in tracks else []
    kept = ~every["track"].isin(unwanted)
    if not 0 < kept.sum() < len(kept):
        return None
    some = every[kept].reset_index(drop=True)
    return _corrected(some, road) if corrected else some


def _corrected(samples: pd.DataFrame, road: Trajectories) -> pd.DataFrame:
    return samples if samples.empty or _straightened(road) else ld.remove_bias(samples)


def corrected_by_period(samples: pd.DataFrame, road: Trajectories) -> pd.DataFrame:
    """The samples corrected with a bias map of its own for each period."""
    return pd.concat(_corrected(each, road) for _, each in samples.groupby(_periods(samples)))


def _periods(samples: pd.DataFrame) -> pd.Series:
    return samples["recording"].map(lambda name: name.removesuffix(SELECTION))


def wanders(samples: pd.DataFrame) -> bool:
    """Whether vehicles move sideways in their lane at all, which SUMO's do not by default."""
    return bool((samples["velocity"].abs() > 1e-3).mean() > 0.1)


def lane_keeping(trajectories: Trajectories, *, seed: int = 0, resamples: int = 200) -> pd.DataFrame:
    """Each site's standard deviation of lateral position (m), as recorded and without the cameras' bias.

    The index is the site and the ``measure``: ``sdlp`` or ``corrected_sdlp``. The columns are value, low, high and n,
    the number of vehicles. A site with no lane keeping 100 m inside both of its ends has an n of 0.
    """
    rows = {}
    for site in trajectories.sites:
        road = trajectories.at_sites(site)
        for name, corrected in (("sdlp", False), ("corrected_sdlp", True)):
            samples = _all_samples(road, corrected)
            sums = sums_by_vehicle(samples["track"], [samples["position"], samples["position"] ** 2])
            rows[site, name] = Resampling(seed, resamples).of_sums(
                sums, lambda total: np.sqrt(max(0, total[2] / total[0] - (total[1] / total[0]) ** 2))
            )
    table = pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows, names=["site", "measure"]))
    return table.reindex(columns=["value", "low", "high", "n"]).astype({"n": int})


def _of_samples(measure: Callable[..., Result]) -> Callable[..., Result | None]:
    """Turn a function of samples into a measure of a road, with the forks that only change the samples."""

    @wraps(measure)
    def of_road(
        road: Trajectories,
        resampling: Resampling,
        *,
        corrected: bool = True,
        vehicles: str = "all",
        difference: str = "forward",
        by_period: bool = False,
        **choices: Any,
    ) -> Result | None:
        samples = samples_of(road, corrected and not by_period, vehicles)
        if samples is None or (_straightened(road) and not corrected):
            return None
        if by_period:
            if _straightened(road) or _periods(samples).nunique() < 2:
                return None
            samples = corrected_by_period(samples, road)
        if len(samples) < FEWEST_SAMPLES or not wanders(samples):
            return NOTHING
        return measure(ld.with_difference(samples, difference), resampling, **choices)

    return of_road


@_of_samples
def damper(samples: pd.DataFrame, resampling: Resampling, *, averaged: bool = True) -> Result:
    """Table 4's slope of acceleration on velocity, in 1/s."""
    table = samples[["track", "velocity", "acceleration"]].sort_values("velocity", kind="stable")
    if averaged:
        return resampling.of_rows(table, lambda rows: ld.acceleration_line(rows, "velocity")["slope"])
    return resampling.of_rows(table, lambda rows: line(rows["velocity"], rows["acceleration"])["slope"])


def camera_bias(
    road: Trajectories, resampling: Resampling, *, centres: str = "nominal", vehicles: str = "all"
) -> Result | None:
    """The share (%) of the variance of position that goes with other vehicles' mean position at that place.

    What one constant for each lane explains is left out, since that only says that the lane is not where we put it.
    """
    samples = samples_of(road, False, vehicles)
    if samples is None or len(samples) < FEWEST_SAMPLES:
        return None if samples is None else NOTHING
    before = position_from(centres, samples, road)
    if before is None:
        return None
    after = ld.remove_bias(samples, folds=10)["position"]
    x, rest = before[after.notna()], after.dropna()
    in_lane = x - x.groupby(samples["lane"]).transform("mean")
    sums = sums_by_vehicle(samples["track"][x.index], [x, in_lane, rest, x**2, in_lane**2, rest**2])

    def share(total: np.ndarray) -> float:
        whole, within_lanes, left = _variance(total[0], total[1:4], total[4:])
        return 100 * (within_lanes - left) / whole

    return resampling.of_sums(sums, share)


def position_from(centres: str, samples: pd.DataFrame, road: Trajectories) -> pd.Series | None:
    """Position from the ``nominal`` centres, the mean of the ``traffic``, or midway between the ``lines``.

    A line is where the recorded lane ids switch. Without enough such switches the result is None.
    """
    position = samples["position"]
    if centres == "nominal":
        return position
    if centres == "traffic":
        return position - position.groupby(samples["lane"]).transform("mean")
    changes = find_lane_changes(road).events.query("kind == 'main' and outcome == 'completed'")
    changes = changes.assign(across=road.trusted_across()[changes["row"]])
    if "lane_inferred" in road.rows:
        changes = changes[~road.rows["lane_inferred"].to_numpy()[changes["row"]]]
    nominal = samples.groupby("lane")["centre"].median()
    lines = changes.groupby(np.searchsorted(nominal, changes["across"]))["across"].median()
    lines = lines.reindex(range(1, len(nominal))).to_numpy()
    if len(lines) < 2 or np.isnan(lines).any():
        return None
    width = np.diff(lines).mean()  # the outer edges are not recorded
    middles = pd.Series(
        np.convolve([lines[0] - width, *lines, lines[-1] + width], [0.5, 0.5], "valid"), nominal.index
    )
    return position + samples["centre"] - samples["lane"].map(middles)


class SpeedCurve:
    """The paper's kernel estimate of a column's mean or SD at 40 speeds, across the middle 90% of them."""

    def __init__(self, samples: pd.DataFrame, column: str, moment: str, *, within: bool = False) -> None:
        speed, values = samples["speed"], samples[column]
        self.span, self._moment = np.ptp(speed.quantile([0.05, 0.95])), moment
        if within:  # compare each sample only with those of its own lane and recording
            speed = speed - samples.groupby(["recording", "lane"])["speed"].transform("mean") + speed.mean()
        self.speeds = np.linspace(speed.quantile(0.05), speed.quantile(0.95), 40)
        reach = self.speeds[0] - 6 * BANDWIDTH, self.speeds[-1] + 6 * BANDWIDTH
        bins = np.rint((speed.clip(*reach).to_numpy() - reach[0]) / SPEED_BIN).astype(int)
        apart = reach[0] + SPEED_BIN * np.arange(bins.max(initial=0) + 1)[:, None] - self.speeds
        kernel = np.exp(-((apart / BANDWIDTH) ** 2) / 2)
        self.sums = sums_by_vehicle(samples["track"], [values, values**2], bins=bins) @ kernel

    def of(self, sums: np.ndarray) -> np.ndarray:
        return sums[1] / sums[0] if self._moment == "mean" else np.sqrt(np.maximum(_variance(*sums), 0))

    def change(self, sums: np.ndarray) -> float:
        """The rise of a straight line through the curve, from the slowest of the common speeds to the fastest."""
        return line(self.speeds, self.of(sums))["slope"] * self.span

    def growth(self, sums: np.ndarray) -> float:
        """That rise in percent of the curve's mean."""
        return 100 * self.change(sums) / self.of(sums).mean()

    def band(self, resampling: Resampling) -> pd.DataFrame:
        """The curve's value, low and high at each speed."""
        draws = np.array([self.of(total) for total in resampling.totals(self.sums)])
        low, high = np.quantile(draws, [0.025, 0.975], axis=0)
        return pd.DataFrame({"value": self.of(self.sums.sum(axis=0)), "low": low, "high": high}, self.speeds)


@_of_samples
def wander_grows(samples: pd.DataFrame, resampling: Resampling, *, within: bool = False) -> Result:
    """The growth (%) of SDLP over the common speeds under 20 m/s."""
    if len(slow := samples[samples["speed"] <= 20]) < FEWEST_SAMPLES:
        return NOTHING
    curve = SpeedCurve(slow, "position", "sd", within=within)
    return resampling.of_sums(curve.sums, curve.growth)


@_of_samples
def velocity_grows(samples: pd.DataFrame, resampling: Resampling, *, within: bool = False) -> Result:
    """The growth (%) of the SD of lateral velocity over the common speeds."""
    curve = SpeedCurve(samples, "velocity", "sd", within=within)
    return resampling.of_sums(curve.sums, curve.growth)


@_of_samples
def position_shifts(samples: pd.DataFrame, resampling: Resampling, *, within: bool = False) -> Result:
    """The move (cm, to the right) of the mean position over the common speeds.

    It is the rise of a line, which noise leaves at zero on average. The range of the curve would not be.
    """
    curve = SpeedCurve(samples, "position", "mean", within=within)
    return resampling.of_sums(curve.sums, lambda sums: 100 * curve.change(sums))


@_of_samples
def calm_and_sudden(samples: pd.DataFrame, resampling: Resampling, *, scaled: bool = False) -> Result:
    """The SD of log speed. Pooling speeds widens it, so ``scaled`` divides by the SD of velocity at each speed."""
    moving = samples[samples["velocity"].abs() > ld.ZERO_VELOCITY]
    logs = np.log10(moving["velocity"].abs())
    if scaled:
        at = np.linspace(samples["speed"].quantile(0.01), samples["speed"].quantile(0.99), 100)
        spread = conditional_moments(samples["speed"], samples["velocity"], at, bandwidth=BANDWIDTH)["sd"]
        spread = spread[spread > 0]
        logs -= np.log10(np.interp(moving["speed"], spread.index, spread))
    return resampling.of_sums(
        sums_by_vehicle(moving["track"], [logs, logs**2]), lambda s: np.sqrt(_variance(*s))
    )


def responses(samples: pd.DataFrame, delay: float) -> tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]:
    """Sums by vehicle, and from their total the restoring acceleration (m/s²) per SD of position and of velocity.

    Both come from one regression of the acceleration ``delay`` seconds later.
    """
    pairs = ld.with_later_acceleration(samples, delay)
    x, v, a = (pairs[name].to_numpy() for name in ("position", "velocity", "acceleration"))

    def effects(sums: np.ndarray) -> np.ndarray:
        mx, mv, ma, xx, vv, xv, xa, va = sums[1:] / sums[0]
        xx, vv, xv, xa, va = xx - mx**2, vv - mv**2, xv - mx * mv, xa - mx * ma, va - mv * ma
        return -np.array([vv * xa - xv * va, xx * va - xv * xa]) / (xx * vv - xv**2) * np.sqrt([xx, vv])

    return sums_by_vehicle(pairs["track"], [x, v, a, x * x, v * v, x * v, x * a, v * a]), effects


@_of_samples
def velocity_over_position(samples: pd.DataFrame, resampling: Resampling, *, delay: float = 1.0) -> Result:
    """The response to one SD of velocity, as a multiple of the size of that to one SD of position.

    An acceleration by differences contains minus the velocity before it, driver or no driver. After a delay of 1 s
    the two share no sample.
    """
    sums, effects = responses(samples, delay)
    return resampling.of_sums(sums, lambda total: effects(total)[1] / abs(effects(total)[0]))


@_of_samples
def force_is_linear(samples: pd.DataFrame, resampling: Resampling, *, delay: float = 1.0) -> Result:
    """R² of a line through the mean acceleration ``delay`` seconds later, in 20 equal groups by velocity."""
    pairs = ld.with_later_acceleration(samples, delay)
    twentieth = 20 * (pairs["velocity"].rank() - 0.5) // len(pairs)  # equal velocities stay together
    groups = pd.factorize(twentieth, sort=True)[0]
    sums = sums_by_vehicle(pairs["track"], [pairs["velocity"], pairs["acceleration"]], bins=groups)
    return resampling.of_sums(sums, lambda s: np.corrcoef(s[1:] / s[0])[0, 1] ** 2)


def _variance(count: Any, total: Any, squares: Any) -> Any:
    return squares / count - (total / count) ** 2


def _straightened(road: Trajectories) -> bool:
    return all(recording.straightened for recording in road.recordings.values())
