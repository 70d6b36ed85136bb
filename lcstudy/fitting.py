"""Every lane change, measured and fitted by the notebooks' own methods. docs/your-data.md explains the columns."""

from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from lcstudy.lane_changes import EVENT_COLUMNS, find_lane_changes, instantaneous, time_gaps, windows
from lcstudy.manoeuvres import is_car
from lcstudy.measures import li2018, smoothing
from lcstudy.methods import preview, s_curves, steering
from lcstudy.methods.bicycle import SLOWEST
from lcstudy.methods.quintic import quintic
from lcstudy.methods.steering import WINDOW
from lcstudy.trajectories import Trajectories

TIMING = ["start", "end", "duration", "peak_lateral_speed", "lateral_move", "shape", "shape_rmse"]
TANH = ["tanh_sigma", "tanh_scale", "tanh_rmse"]
PREVIEW = {
    "preview": "preview_distance",
    "gain": "preview_gain",
    "gain_rate": "preview_gain_rate",
    "delay": "preview_delay",
    "rmse_offset": "preview_rmse",
}
GAPS = ["lead_time_gap", "lag_time_gap", "gap_style"]
COLUMNS = [*EVENT_COLUMNS, *TIMING, *TANH, *PREVIEW.values(), "preview_time", *GAPS, "problem"]
INSTANTANEOUS = "the change is instantaneous"
MARGIN = 2.0  # s of path beyond each end of the move, which show its levels
CLEARLY = 0.7  # of the quintic's error, for another shape to take its place
TANH_WINDOW = 10.0  # s, Rahman et al.'s T
SHORTEST_SIDE = 6.0  # s of track on each side of the crossing, for steering
HALF_CHANGE = 3.0  # s, the least that one side of a change can be taken to need
MOVES = (0.4, 1.7)  # lanes
TOO_SHORT = f"steering needs {SHORTEST_SIDE:g} s of trusted track on each side"
Found = dict[str, Any] | str  # some columns, or why they are empty


def fit_lane_changes(
    trajectories: Trajectories,
    *,
    progress: bool = False,
    styles: bool = True,
    most: int | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """One row per lane change, or for at ``most`` so many at random. Where a cell is empty, ``problem`` says why."""
    events = find_lane_changes(trajectories).events
    drawn = np.sort(np.random.default_rng(seed).permutation(len(events))[:most])
    room, events = _room(events)[drawn], events.iloc[drawn].reset_index(drop=True)
    sample, long_enough = li2018.paths_of(trajectories, events, reach=SHORTEST_SIDE)
    across = windows(trajectories, events["row"], "across", WINDOW)
    jumps, cars = instantaneous(trajectories, events), is_car(trajectories, events)
    single = ~jumps & (events["outcome"] == "completed").to_numpy()
    steered = _steering(sample, np.flatnonzero(single & cars & long_enough), seed)
    rows: list[dict[str, Any]] = []
    bar = tqdm(events.itertuples(), "fitting", len(events), leave=False, disable=None if progress else True)
    for n, event in enumerate(bar):
        found: list[Found]
        if not single[n]:
            found = [INSTANTANEOUS if jumps[n] else f"{event.outcome} changes are no single S-curve"]
        else:
            path = np.where((room[n, 0] <= WINDOW) & (room[n, 1] >= WINDOW), across[n], np.nan)
            lack = TOO_SHORT if cars[n] else "the steering model is a car's"
            found = [_timing(path, event.time, event.lane_width), _tanh(path), steered.get(n, lack)]
        row = {name: value for each in found if isinstance(each, dict) for name, value in each.items()}
        rows.append(row | {"problem": [each for each in found if isinstance(each, str)]})

    table = events.join(pd.DataFrame(rows, columns=[name for name in COLUMNS if name not in events]))
    table["lead_time_gap"], table["lag_time_gap"] = time_gaps(trajectories, events)
    table["gap_style"] = events["row"].map(_styles(trajectories, seed)) if styles else None
    for problems, row in zip(table["problem"], table[GAPS].isna().itertuples(index=False), strict=True):
        if row.lead_time_gap or row.lag_time_gap:
            problems.append("a neighbour or its length is unknown, or it stands still")
        elif row.gap_style and styles:
            problems.append("a style needs a main-line change with both neighbours near and in view for 6 s")
    table["problem"] = pd.Series(["; ".join(each) or None for each in table["problem"]], dtype=str)
    numbers = [
        name for name in COLUMNS[len(EVENT_COLUMNS) :] if name not in ("shape", "gap_style", "problem")
    ]
    return table[COLUMNS].astype(dict.fromkeys(numbers, float))


def _room(events: pd.DataFrame) -> np.ndarray:
    """The times before and after each crossing at which the track's other lane changes take over."""
    by_track = events.groupby("track")["time"]
    apart = np.column_stack([by_track.diff(step).abs().fillna(np.inf) for step in (1, -1)])
    return np.maximum(apart / 2, apart - HALF_CHANGE) * [-1, 1]


def _known_around_crossing(path: np.ndarray) -> np.ndarray:
    """The unbroken stretch of known positions that holds the crossing."""
    stretch = np.cumsum(np.isnan(path))
    return np.isfinite(path) & (stretch == stretch[len(path) // 2]) & np.isfinite(path[len(path) // 2])


def _timing(path: np.ndarray, crossing: float, lane_width: float) -> Found:
    """A rest-to-rest curve, fitted to all the path and then again to the move and its margins, away from wander."""
    known = _known_around_crossing(path)
    if known.sum() < 20:
        return "its lateral position is not known well enough"
    first = s_curves.fit(quintic, WINDOW[known], path[known])
    near = known & (np.abs(WINDOW - first.middle) <= first.duration / 2 + MARGIN)
    time, seen = WINDOW[near], path[near]
    curves = {
        shape.__name__: s_curves.fit(shape, time, seen, near=first)
        for shape in (quintic, s_curves.cosine, s_curves.ramp)
    }
    errors = {name: np.sqrt(np.mean((curve(time) - seen) ** 2)) for name, curve in curves.items()}
    name = min(errors, key=lambda name: errors[name] * (CLEARLY if name == "quintic" else 1))
    curve, move = curves[name], abs(curves[name].last - curves[name].first)
    start, end = curve.middle - curve.duration / 2, curve.middle + curve.duration / 2
    # A little of a quintic's time may lie unseen, since it moves only 1% in the first tenth.
    if start + 0.1 * curve.duration < WINDOW[known][0] or end - 0.1 * curve.duration > WINDOW[known][-1]:
        return "the move outlasts its trusted track or the 20 s window"
    if not (start < 0 < end and MOVES[0] < move / lane_width < MOVES[1]):
        return "the path does not move by about one lane at the crossing"
    values = [
        crossing + start,
        crossing + end,
        curve.duration,
        curve.peak_speed(time),
        move,
        name,
        errors[name],
    ]
    return dict(zip(TIMING, values, strict=True))


def _tanh(path: np.ndarray) -> Found:
    near = _known_around_crossing(path) & (np.abs(WINDOW) <= TANH_WINDOW / 2)
    if not near[np.abs(WINDOW) <= HALF_CHANGE].all():
        return f"the tanh needs {HALF_CHANGE:g} s of trusted track on each side"
    curve = s_curves.fit(s_curves.tanh, WINDOW[near], path[near])
    if curve.duration > 0.99 * s_curves.DURATIONS[1]:
        return "the path is too straight for a tanh"
    sigma = 2 * s_curves.TANH_REACH / curve.duration * TANH_WINDOW
    error = np.sqrt(np.mean((curve(WINDOW[near]) - path[near]) ** 2))
    return dict(zip(TANH, [sigma, abs(curve.last - curve.first) / 2, error], strict=True))


def _steering(sample: li2018.Sample, numbers: np.ndarray, seed: int) -> dict[int, Found]:
    """For each of these changes. They are fitted together, which is far quicker."""
    sites = sample.events["site"]
    cutoffs = {
        site: smoothing.best_cutoff(sample.road.at_sites(site), seed) for site in sites[numbers].unique()
    }
    found: dict[int, Found] = dict.fromkeys(
        numbers, f"steering needs {SLOWEST:g} m/s, a turn and a counter-turn"
    )
    manoeuvres = {}
    for n in numbers:
        if each := steering.recover(
            sample.paths[n], sample.speeds[n], smoothing.CAR, cutoff=cutoffs[sites[n]]
        ):
            manoeuvres[n] = each
    for n, fit in zip(manoeuvres, preview.fit_all(list(manoeuvres.values())).to_dict("records"), strict=True):
        if fit["converged"] and not fit["preview_on_bound"]:
            time = {"preview_time": fit["preview"] / fit["speed"]}
            found[n] = {ours: fit[name] for name, ours in PREVIEW.items()} | time
        else:
            found[n] = "the preview model found no fit"
    return found


def _styles(trajectories: Trajectories, seed: int) -> pd.Series:
    """By the row of the crossing."""
    from lcstudy.measures.zhang2025 import cluster_lane_changes  # slow to import

    return cluster_lane_changes(trajectories, seed=seed).set_index("row")["style"]
