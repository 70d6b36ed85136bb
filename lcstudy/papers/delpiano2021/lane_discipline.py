"""Measures of lane keeping, after Delpiano (2021).

A table of *samples* has one row per vehicle and half second. Its ``position`` (m, from the lane's
centre, positive to the right), ``velocity`` (m/s) and ``acceleration`` (m/s²) are all lateral.
"""

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from lcstudy.numerics.stats import line
from lcstudy.trajectories import Trajectories

STEP = 0.5  # s
BIAS_SPACING = 10.0  # m
BINS_PER_BANDWIDTH = 20
ZERO_VELOCITY = 1e-9  # m/s; rounding error, far below the resolution of any recording
ALONG = ["along", "along_next", "along_after_next"]  # the three positions behind one acceleration


def lane_keeping_samples(
    road: Trajectories, *, settle_time: float = 5.0, margin: float = 100.0, lanes: int = 5
) -> tuple[pd.DataFrame, dict[str, int]]:
    """The paper's preprocessing of one site's rows: the samples, and the rows left after each step.

    Differences are forward ones, as in Equations 2 and 5: ``v(t) = (x(t + dt) - x(t)) / dt``.
    The samples' ``lane`` counts main lanes from 1 on the left, whatever the recording calls them.
    """
    rows = road.rows
    grid = every_half_second(road).join(_main_lanes(road), on=["recording", "lane"])
    by_track = grid.groupby("track")
    reach = round(settle_time / STEP)
    stays = (by_track["lane"].shift(reach) == grid["lane"]) & (by_track["lane"].shift(-reach) == grid["lane"])
    inside = grid["along"].between(rows["along"].min() + margin, rows["along"].max() - margin)
    on_main_line = grid["rank"] <= lanes

    across = [by_track["across"].shift(-steps) for steps in range(3)]
    samples = grid[["recording", "vehicle", "track", "time", "centre"]].assign(
        lane=grid["rank"].fillna(0).astype(int),
        **{name: by_track["along"].shift(-steps) for steps, name in enumerate(ALONG)},
        speed=lambda table: (table["along_next"] - table["along"]) / STEP,
        **_kinematics(*across),
    )
    samples["position"] -= grid["centre"]
    kept = stays & inside & on_main_line
    counts = {
        "as read": len(rows),
        f"one sample every {STEP} s": len(grid),
        f"same lane {settle_time:g} s before and after": int(stays.sum()),
        f"over {margin:g} m from both ends": int((stays & inside).sum()),
        f"in the first {lanes} lanes": int(kept.sum()),
    }
    if (untrusted := kept & samples["acceleration"].isna()).any():
        kept &= ~untrusted
        counts["with a trusted lateral position"] = int(kept.sum())
    return samples[kept].reset_index(drop=True), counts


def camera_bias(samples: pd.DataFrame, *, spacing: float = BIAS_SPACING) -> pd.DataFrame:
    """``E[x | y, lane]`` in metres, with one row every ``spacing`` metres and one column per lane.

    Each value is a mean weighted by a triangle that falls to zero at the neighbouring rows.
    """
    knots = _knots(samples, spacing)
    bias = {lane: _local_means(rows, knots) for lane, rows in samples.groupby("lane")}
    return pd.DataFrame(bias, index=pd.Index(knots, name="along"))


def remove_bias(samples: pd.DataFrame, *, spacing: float = BIAS_SPACING, folds: int = 1) -> pd.DataFrame:
    """The corrected samples: ``x* = x - E[x | y, lane]``, with its velocity and acceleration.

    The bias is interpolated, since a staircase would add jumps of its own to the velocity.
    With ``folds`` above 1 each vehicle is corrected with a bias estimated from other vehicles only,
    and is NaN in a lane where there are none.
    """
    knots, along = _knots(samples, spacing), samples[ALONG].to_numpy()
    fold, lane = pd.factorize(samples["track"], sort=True)[0] % folds, samples["lane"].to_numpy()
    bias = np.full(along.shape, np.nan)
    for each in np.unique(lane):
        rows = np.flatnonzero(lane == each)
        totals = _local_totals(along[rows, 0], samples["position"].to_numpy()[rows], knots, fold[rows], folds)
        for held_out in range(folds):
            weight, sums = (np.delete(totals, held_out, axis=1) if folds > 1 else totals).sum(axis=1)
            here, known = rows[fold[rows] == held_out], weight > 0
            if known.any():
                bias[here] = np.interp(along[here], knots[known], sums[known] / weight[known])
    return samples.assign(**{name: samples[name] - part for name, part in _kinematics(*bias.T).items()})


def log_speed(velocity: np.ndarray) -> np.ndarray:
    """``log10 |v|`` of the velocities that are not zero."""
    speed = np.abs(np.asarray(velocity)).ravel()
    return np.log10(speed if speed.min(initial=1) > ZERO_VELOCITY else speed[speed > ZERO_VELOCITY])


def metrics(position: np.ndarray, velocity: np.ndarray) -> dict[str, float]:
    """The measures of Tables 2 and 3, in m, m/s and log10(m/s), and the share of zeros in percent."""
    logs = log_speed(velocity)
    found = {}
    for mean, sd, values in [
        ("mean_position", "sdlp", position),
        ("mean_velocity", "sd_velocity", velocity),
        ("mean_log_speed", "sd_log_speed", logs),
    ]:
        found[mean], found[sd] = _mean_and_sd(np.asarray(values).ravel("K"))
    return found | {"zero_velocity": 100 * (1 - len(logs) / np.size(velocity))}


def _mean_and_sd(values: np.ndarray) -> tuple[float, float]:
    """In two passes with no copy, since every resample asks for these."""
    if not len(values):
        return np.nan, np.nan
    mean = float(values.mean())
    return mean, float(np.sqrt(np.maximum(values @ values / len(values) - mean**2, 0)))


def conditional_moments(
    given: np.ndarray, values: np.ndarray, at: np.ndarray, *, bandwidth: float
) -> pd.DataFrame:
    """The mean and SD of ``values`` where ``given`` is near each of ``at``, by a Gaussian kernel.

    This is the Nadaraya-Watson estimate. Samples are first summed in bins far narrower than the
    kernel, so the cost is one pass over the data. The result is NaN far from every sample.
    """
    given, values, at = (np.asarray(each, float) for each in (given, values, at))
    width = bandwidth / BINS_PER_BANDWIDTH
    grid = np.arange(at.min() - 6 * bandwidth, at.max() + 6 * bandwidth, width)
    place = np.rint((given - grid[0]) / width)
    near = (place >= 0) & (place < len(grid))
    bins, centred = place[near].astype(int), values[near] - values.mean()

    def kernel_sum(weights: np.ndarray | None) -> np.ndarray:
        sums = np.bincount(bins, weights, len(grid)).astype(float)
        return np.interp(at, grid, gaussian_filter1d(sums, BINS_PER_BANDWIDTH, mode="constant", truncate=5))

    weight = kernel_sum(None)
    weight[weight == 0] = np.nan
    mean = kernel_sum(centred) / weight
    variance = np.maximum(kernel_sum(centred**2) / weight - mean**2, 0)
    return pd.DataFrame({"mean": mean + values.mean(), "sd": np.sqrt(variance)}, index=at)


def moving_average(x: np.ndarray, y: np.ndarray, *, share: float = 0.02) -> tuple[np.ndarray, np.ndarray]:
    """Means of ``x`` and of ``y`` over every run of a fixed ``share`` of the samples, sorted by ``x``.

    Samples with the same ``x`` each count with their mean ``y``, so their order does not matter.
    """
    x, y = np.asarray(x, float), np.asarray(y, float)
    if (x[1:] < x[:-1]).any():
        order = np.argsort(x, kind="stable")
        x, y = x[order], y[order]
    level = np.cumsum(np.diff(x, prepend=x[:1]) != 0)
    y = (np.bincount(level, y) / np.bincount(level))[level]
    size = max(1, round(share * len(x)))

    def run_means(values: np.ndarray) -> np.ndarray:
        total = np.zeros(len(values) + 1)
        np.cumsum(values, out=total[1:])
        return (total[size:] - total[:-size]) / size

    return run_means(x), run_means(y)


def acceleration_line(samples: pd.DataFrame, against: str) -> dict[str, float]:
    """Table 4: the line through the moving average of acceleration against position or velocity."""
    return line(*moving_average(samples[against], samples["acceleration"]))


def later(samples: pd.DataFrame, column: str, steps: int) -> pd.Series:
    """The column in the same track's sample ``steps`` later; NaN if that was not kept."""
    by_track = samples.groupby("track")
    on_time = np.isclose(by_track["time"].shift(-steps) - samples["time"], steps * STEP)
    return by_track[column].shift(-steps).where(on_time)


def later_velocities(samples: pd.DataFrame, *, lags: int = 8) -> pd.DataFrame:
    """Each sample's velocity 0, 1, ... ``lags`` steps later, one column per lag; NaN if not kept."""
    return pd.DataFrame({lag: later(samples, "velocity", lag) for lag in range(lags + 1)})


def with_later_acceleration(samples: pd.DataFrame, delay: float) -> pd.DataFrame:
    """The samples that have one ``delay`` seconds later, each with that one's acceleration in place of its own."""
    return samples.assign(acceleration=later(samples, "acceleration", round(delay / STEP))).dropna(
        subset="acceleration"
    )


def with_difference(samples: pd.DataFrame, scheme: str) -> pd.DataFrame:
    """The samples with velocity as a ``forward`` (as they are), ``backward`` or ``central`` difference.

    Acceleration stays Equation 2 of that velocity. The last two describe the moment one step after ``time``.
    """
    if scheme == "forward":
        return samples
    moved = samples.assign(position=samples["position"] + STEP * samples["velocity"])
    if scheme == "backward":
        return moved
    velocity = samples["velocity"] + STEP / 2 * samples["acceleration"]
    acceleration = (samples["acceleration"] + later(samples, "acceleration", 1)) / 2
    return moved.assign(velocity=velocity, acceleration=acceleration).dropna(subset="acceleration")


def white_noise_bound(rows: pd.DataFrame) -> float:
    """The largest SD (m) that independent errors in ``across`` can have.

    Such errors add ``6 σ²`` to the mean square of second differences between raw frames, and real
    motion can only add more.
    """
    track = rows["track"].to_numpy()
    across = rows["across"].where(rows["across_trusted"]) if "across_trusted" in rows else rows["across"]
    second = np.diff(across.to_numpy(), 2)[track[2:] == track[:-2]]
    return float(np.sqrt(np.nanmean(second**2) / 6))


def _main_lanes(road: Trajectories) -> pd.DataFrame:
    lanes = [
        (name, lane, rank, recording.site.lane_centres[lane])
        for name, recording in road.recordings.items()
        for rank, lane in enumerate(recording.site.main_lanes, 1)
    ]
    return pd.DataFrame(lanes, columns=["recording", "lane", "rank", "centre"]).set_index(
        ["recording", "lane"]
    )


def every_half_second(road: Trajectories) -> pd.DataFrame:
    """The rows at whole multiples of STEP, interpolated where the frame rate has none there."""
    rows = road.rows[["recording", "vehicle", "track", "time", "lane", "along"]].assign(
        across=road.trusted_across()
    )
    time, track = rows["time"].to_numpy(), rows["track"].to_numpy()
    tick = np.ceil(time / STEP - 1e-6) * STEP
    step = np.append(np.where(track[1:] == track[:-1], np.diff(time), np.nan), np.nan)
    weight = np.where(np.abs(tick - time) < 1e-6, 0, (tick - time) / step)
    chosen = np.flatnonzero(weight < 1 - 1e-6)
    grid = rows.iloc[chosen].assign(time=tick[chosen]).reset_index(drop=True)
    following = np.minimum(chosen + 1, len(rows) - 1)
    for name in ("along", "across"):
        change = rows[name].to_numpy()[following] - grid[name]
        grid[name] += np.where(weight[chosen] > 0, weight[chosen] * change, 0)
    return grid


def _kinematics(now: np.ndarray, following: np.ndarray, after: np.ndarray) -> dict[str, np.ndarray]:
    velocity = (following - now) / STEP
    return {
        "position": now,
        "velocity": velocity,
        "acceleration": ((after - following) / STEP - velocity) / STEP,
    }


def _knots(samples: pd.DataFrame, spacing: float) -> np.ndarray:
    return np.arange(samples["along"].min() // spacing, samples["along"].max() // spacing + 2) * spacing


def _local_means(samples: pd.DataFrame, knots: np.ndarray) -> np.ndarray:
    along, position = samples[["along", "position"]].to_numpy().T
    weight, sums = _local_totals(along, position, knots, np.zeros(len(along), int), 1)[:, 0]
    return np.divide(sums, weight, out=np.full(len(knots), np.nan), where=weight > 0)


def _local_totals(
    along: np.ndarray, position: np.ndarray, knots: np.ndarray, fold: np.ndarray, folds: int
) -> np.ndarray:
    """The triangular weights and the weighted positions, each summed by fold and knot."""
    place = (along - knots[0]) / (knots[1] - knots[0])
    onwards, cell = place - np.floor(place), place.astype(int) + len(knots) * fold
    totals = [
        np.bincount(cell, (1 - onwards) * values, folds * len(knots))
        + np.bincount(cell + 1, onwards * values, folds * len(knots))
        for values in (1, position)
    ]
    return np.reshape(totals, (2, folds, len(knots)))
