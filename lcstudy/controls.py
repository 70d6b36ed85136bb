"""Roads made from a real one, either without an effect (a control) or with a known one (a planting).

Each takes a road and a seed, and gives a road that a finding's measure runs on unchanged. A paper's `published.toml`
names them, and its own ``checks.py`` builds on them where the effect is the paper's own model.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.signal import savgol_filter

from lcstudy.lane_changes import WINDOW, find_lane_changes, traffic_centres, windows
from lcstudy.memo import in_memory
from lcstudy.numerics import road_noise, s_curves
from lcstudy.trajectories import STATED, Trajectories

CLOCK = np.linspace(-20, 20, 401)  # s, the times of a planted move, which is about half done at 0
REACH = 13.0  # s from a crossing that a planting touches: WINDOW, and 3 s to fade in
JITTER = 51  # samples; what a cubic over these 5 s misses counts as noise
MATCHED_FROM = 50  # lane keepers, of which the nearest in speed stands in for a lane change
# From lane changes and a generator to the share of each one's move that is made at the times CLOCK.
Move = Callable[[pd.DataFrame, np.random.Generator], np.ndarray]


def shuffled_speeds(road: Trajectories, seed: int) -> Trajectories:
    """Each vehicle keeps its sideways motion, and is sped up or slowed to another's mean speed."""
    first, _ = _track_ends(road)
    track, along, speed = (road.rows[name].to_numpy() for name in ("track", "along", "speed"))
    means = pd.Series(speed).groupby(track).mean().clip(lower=1).fillna(1)
    scale = (np.random.default_rng(seed).permutation(means) / means)[track].to_numpy()
    along = along[first] + scale * (along - along[first])
    return without_neighbours(with_columns(road, along=along, speed=scale * speed))


def replaced_moves(
    road: Trajectories, seed: int, *, move: str | Move = "quintic", seconds: float = 6.0
) -> Trajectories:
    """The real lane changes, with their times, speeds and neighbours, each making a known ``move`` instead.

    A named move is a curve of `s_curves` that lasts ``seconds``. It goes through the road's filter and gets a lane
    keeper's slow wander at that speed. Tracking is rougher in a change, so the jitter is the change's own, reversed.
    """
    events, rng = _changes(road), np.random.default_rng(seed)
    if events.empty:
        return road
    wander = road_noise.wander_at(events["speed"].to_numpy(), road, seed, off_centre=True)
    real = pd.DataFrame(windows(road, events["row"], "across", WINDOW))
    real = real.interpolate(axis=1, limit_direction="both").fillna(0).to_numpy()
    jitter = _jitter(real) * np.where(events[["direction"]] == "right", 1, -1)
    jitter -= jitter.mean(axis=0)  # what all changes share is their shape, and no noise
    wander += rng.choice([-1, 1], (len(events), 1)) * jitter[:, ::-1] - _jitter(wander)
    centres = traffic_centres(road, events)
    moves = _moves(road, events, centres, wander[:, len(WINDOW) // 2], _shares(move, seconds, events, rng))

    across, time, (first, last) = road.rows["across"].to_numpy(copy=True), _time(road), _track_ends(road)
    apart = (events["track"].diff() != 0) | (events["time"].diff() > 2 * REACH)
    for _, near in events.groupby(apart.cumsum()):  # changes whose windows overlap make one path
        rows = np.arange(first[near["row"].iloc[0]], last[near["row"].iloc[0]] + 1)
        clocks = time[rows] - time[near["row"], None]
        weights = np.sin(np.pi / 2 * np.clip((REACH - np.abs(clocks)) / (REACH - WINDOW[-1]), 0, 1)) ** 2
        path = np.full(len(rows), centres[near.index[0], 0])
        shares = weights / np.maximum(
            np.linalg.norm(weights, axis=0), 1e-9
        )  # which keep the wander's variance
        for number, clock, share in zip(near.index, clocks, shares, strict=True):
            path += np.interp(clock, CLOCK, moves[number]) + share * np.interp(clock, WINDOW, wander[number])
        across[rows] += weights.max(axis=0) * (path - across[rows])
    return with_columns(road, across=across)


def moved_lane_keepers(
    road: Trajectories, seed: int, *, move: str | Move = "quintic", seconds: float = 6.0
) -> Trajectories:
    """In place of each real lane change, a lane keeper from the same lane and at a like speed, with a ``move`` added.

    It keeps its own speed and wander, and meets whoever is then in the next lane. The real changes stay as
    traffic, with their tracks cut where they cross.
    """
    events, rng = _changes(road), np.random.default_rng(seed)
    across, lane = (road.rows[name].to_numpy(copy=True) for name in ("across", "lane"))
    cuts, time = np.append(True, lane[1:] != lane[:-1]), _time(road)
    events = _with_stand_ins(road, events, cuts, rng)
    if len(events):
        centres = traffic_centres(road, events)
        wander = across[events["keeper"]] - centres[:, 0]
        moves = _moves(road, events, centres, wander, _shares(move, seconds, events, rng))
        for each, path in zip(events.itertuples(), moves, strict=True):
            rows = np.arange(each.keeper - each.before, each.keeper + each.after + 1)
            across[rows] += np.interp(time[rows] - time[each.keeper], CLOCK, path)
            lane[each.keeper : rows[-1] + 1] = each.to_lane
            cuts[rows[0]] = cuts[(rows[-1] + 1) % len(cuts)] = True
    cuts[1:] |= np.diff(road.rows["track"]) != 0
    unstated = dict.fromkeys(STATED, np.full(len(lane), np.nan))
    return with_columns(road, across=across, lane=lane, track=cuts.cumsum() - 1, **unstated)


def with_columns(road: Trajectories, **columns: np.ndarray) -> Trajectories:
    """The road with these columns replaced. The others are shared, not copied."""
    return replace(road, rows=pd.DataFrame(dict(road.rows.items()) | columns, copy=False))


def without_neighbours(road: Trajectories) -> Trajectories:
    """For a road whose vehicles no longer drive among one another."""
    recordings = {name: replace(each, every_vehicle=False) for name, each in road.recordings.items()}
    return replace(road, recordings=recordings)


@in_memory
def _changes(road: Trajectories) -> pd.DataFrame:
    events = find_lane_changes(road).events.query("outcome != 'aborted'")
    known = np.isfinite(traffic_centres(road, events)).all(axis=1) & events["speed"].notna()
    return events[known].reset_index(drop=True)


def _shares(move: str | Move, seconds: float, events: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
    if isinstance(move, str):
        return np.tile(getattr(s_curves, move)(CLOCK / seconds + 0.5), (len(events), 1))
    return move(events, rng)


def _moves(
    road: Trajectories, events: pd.DataFrame, centres: np.ndarray, wander: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """The metres moved at the times CLOCK, after the road's filter.

    Each is timed so that, with its ``wander`` at the crossing, it is where the real lane id switched.
    """
    shares, widths = road_noise.averaged(shares, road_noise.moving_average_of(road)), np.diff(centres)[:, 0]
    at_line = (road.rows["across"].to_numpy()[events["row"]] - wander - centres[:, 0]) / widths
    reached = CLOCK[(shares >= np.clip(at_line, 0.2, 0.8)[:, None]).argmax(axis=1)]
    timed = [np.interp(CLOCK + lag, CLOCK, share) for lag, share in zip(reached, shares, strict=True)]
    return widths[:, None] * np.array(timed)


def _with_stand_ins(
    road: Trajectories, events: pd.DataFrame, switches: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    """The events that have a ``keeper``: a row with as many rows ``before`` and ``after`` it in one lane."""
    rows, (first, last) = road.rows, _track_ends(road)
    speed, trusted = rows["speed"].to_numpy(), np.isfinite(road.trusted_across())
    steps = events["recording"].map({name: each.time_step for name, each in road.recordings.items()})
    reach, row = np.rint(REACH / steps.to_numpy(float)).astype(int), events["row"].to_numpy()
    events = events.assign(
        before=np.minimum(reach, row - first[row]), after=np.minimum(reach, last[row] - row)
    )
    stretch = (switches | (first == np.arange(len(rows)))).cumsum()  # of one vehicle in one lane
    keys = [name for name in ("recording", "lane", "among_all") if name in rows]
    every = 5
    alike = rows[keys][::every].groupby(keys, observed=True).indices
    taken, keepers = np.zeros(len(rows), bool), np.full(len(events), -1)
    for number, each in enumerate(events.itertuples()):
        key = tuple(each.from_lane if name == "lane" else rows[name].iloc[each.row] for name in keys)
        pool = every * alike.get(key, np.zeros(0, int))
        pool = rng.choice(pool, min(len(pool), 20 * MATCHED_FROM), replace=False)
        ends = np.array([pool - each.before, pool + each.after])
        inside = (ends[0] >= 0) & (ends[1] < len(rows))
        pool, ends = pool[inside], ends[:, inside]
        free = (stretch[ends[0]] == stretch[ends[1]]) & trusted[pool] & np.isfinite(speed[pool])
        pool = pool[free & ~taken[ends].any(axis=0)][:MATCHED_FROM]
        for keeper in pool[np.argsort(np.abs(speed[pool] - each.speed), kind="stable")]:
            if not taken[span := slice(keeper - each.before, keeper + each.after + 1)].any():
                taken[span], keepers[number] = True, keeper
                break
    return events.assign(keeper=keepers)[keepers >= 0].reset_index(drop=True)


def _jitter(paths: np.ndarray) -> np.ndarray:
    return paths - savgol_filter(paths, JITTER, 3)


def _time(road: Trajectories) -> np.ndarray:
    return road.rows["time"].to_numpy()


def _track_ends(road: Trajectories) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the first and the last row of its track."""
    starts = road.track_starts()
    first, sizes = starts.index.to_numpy(), starts["rows"].to_numpy()
    return first.repeat(sizes), (first + sizes - 1).repeat(sizes)
