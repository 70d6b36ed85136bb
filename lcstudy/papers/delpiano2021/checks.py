"""The controls and plantings for Delpiano (2021).

Each keeps the road's vehicles, with their lanes and speeds, and gives them another sideways motion. The paper's
measures see only lane keeping, every half second, so a made road has that step and no lateral position elsewhere.
"""

from dataclasses import dataclass, fields, replace
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter

from lcstudy.controls import with_columns, without_neighbours
from lcstudy.papers.delpiano2021 import lane_discipline as ld
from lcstudy.papers.delpiano2021 import measures
from lcstudy.papers.delpiano2021.random_walk import AR1, Doblog
from lcstudy.published import read_paper
from lcstudy.trajectories import Trajectories

STANDING = 0.3  # m/s
BEND = 70.0  # m, over which the paper sees a lane's mean position move
FRAMES = 5  # steps of a driverless walk to one sample
WALK = 400  # samples in one doblog walk, and in its warm-up


@dataclass(frozen=True)
class _Parts:
    """A road every half second. The arrays have one value for each of its samples of lane keeping."""

    road: Trajectories
    rows: np.ndarray
    track: np.ndarray
    speed: np.ndarray  # m/s
    begins: np.ndarray  # whether it is the first of an unbroken run
    shared: np.ndarray  # m, the lane's centre and the cameras' bias in that period
    wander: np.ndarray  # m, the rest of the position
    velocity: np.ndarray  # m/s, of the wander

    def with_wander(self, wander: np.ndarray) -> Trajectories:
        across = np.full(len(self.road.rows), np.nan)
        across[self.rows] = self.shared + wander
        return with_columns(self.road, across=across)


def slid_tracks(road: Trajectories, seed: int, *, bent: bool = False) -> Trajectories | None:
    """Each track is slid along the road by chance, and what leaves at the end comes back at the start.

    So each lane keeps its offset, and no place differs from another, unless all are ``bent`` by the paper's amount.
    """
    if (parts := _parts(road)) is None:
        return None
    rows = parts.road.rows
    track, along = pd.factorize(rows["track"], sort=True)[0], rows["along"].to_numpy(copy=True)
    start, length = along[parts.rows].min(), max(np.ptp(along[parts.rows]), 1)
    slide = np.random.default_rng(seed).uniform(0, length, track.max() + 1)[track[parts.rows]]
    along[parts.rows] = start + (along[parts.rows] - start + slide) % length
    bend = _printed("bias_over_70m_i80") / 2 * np.sin(np.pi * along[parts.rows] / BEND) if bent else 0
    return with_columns(parts.with_wander(parts.wander + bend), along=along)


def swapped_wander(
    road: Trajectories, seed: int, *, growth: float = 0.0, shift: float = 0.0, up_to: float = np.inf
) -> Trajectories | None:
    """Each vehicle keeps its speeds and the cameras' bias, and takes the real wander of others.

    Over the common speeds ``up_to`` a limit, the wander's size then has this ``growth``, as a share of its mean, and
    its mean moves to the right by ``shift`` metres.
    """
    if (parts := _parts(road)) is None or not (slow := parts.speed <= up_to).any():
        return None
    run = parts.begins.cumsum() - 1
    order = np.argsort(np.random.default_rng(seed).permutation(run[-1] + 1)[run], kind="stable")
    wander = np.where(parts.begins, np.nan, parts.wander)[order]  # no velocity may span two vehicles' wander
    low, high = np.quantile(parts.speed[slow], [0.05, 0.95])
    place = np.clip((parts.speed - (low + high) / 2) / max(high - low, 1), -1, 1)
    return parts.with_wander(wander * (1 + growth * place) + shift * place)


def normal_steps(road: Trajectories, seed: int) -> Trajectories | None:
    """A normal walk, whose steps are as large as the real ones at that speed and in that track."""
    if (parts := _parts(road)) is None:
        return None
    power = pd.Series(parts.velocity**2)
    by_speed = power.groupby(parts.speed // measures.BANDWIDTH).transform("mean")
    size = np.sqrt(by_speed * (power / by_speed).fillna(0).groupby(parts.track).transform("mean")).to_numpy()
    pull = AR1.matching(sdlp=parts.wander.std(), sd_velocity=parts.velocity.std()).k
    steps = size * np.random.default_rng(seed).normal(size=len(size))
    return parts.with_wander(lfilter([0, ld.STEP], [1, min(pull * ld.STEP, 1) - 1], steps))


def standing_cars(road: Trajectories, seed: int) -> Trajectories | None:
    """The real positions of vehicles while they stand still, when steering cannot move them."""
    if (parts := _parts(road)) is None:
        return None
    return parts.with_wander(np.where(np.abs(parts.speed) < STANDING, parts.wander, np.nan))


def driverless(road: Trajectories, seed: int, *, smoothing: float = 0.0) -> Trajectories | None:
    """A random walk that nothing steers, averaged over ``smoothing`` seconds, with the road's SD of velocity."""
    if (parts := _parts(road)) is None:
        return None
    steps = np.random.default_rng(seed).normal(size=FRAMES * len(parts.rows))
    steps = (
        uniform_filter1d(steps, max(1, round(FRAMES * smoothing / ld.STEP))).reshape(-1, FRAMES).sum(axis=1)
    )
    steps *= ld.STEP * parts.velocity.std() / steps.std()
    return parts.with_wander(pd.Series(steps).groupby(parts.begins.cumsum()).cumsum().to_numpy())


def printed_doblog(road: Trajectories, seed: int) -> Trajectories | None:
    """Walks of the paper's model. It was calibrated to tracks as recorded, so it gets no more noise or smoothing."""
    if (parts := _parts(road)) is None:
        return None
    model = Doblog(*(_printed(f"calibrated_{field.name}") for field in fields(Doblog)))
    walks = model.walk(walks=1 + len(parts.rows) // WALK, steps=WALK, warm_up=WALK, seed=seed)[0]
    walks[:, 0] = np.nan  # no velocity may span two walks
    return parts.with_wander(walks.ravel()[: len(parts.rows)])


def _printed(claim: str) -> float:
    return read_paper("delpiano2021").claims[claim].published


@lru_cache(maxsize=4)
def _parts(road: Trajectories) -> _Parts | None:
    samples = measures.samples_of(road, False)
    if samples is None or len(samples) < measures.FEWEST_SAMPLES or not measures.wanders(samples):
        return None
    grid = ld.every_half_second(road).drop(columns="across")
    rows = samples[["track", "time"]].merge(grid[["track", "time"]].reset_index())["index"].to_numpy()
    recordings = {name: replace(each, time_step=ld.STEP) for name, each in road.recordings.items()}
    corrected = measures.corrected_by_period(samples, road).sort_index(kind="stable")
    track, wander = samples["track"].to_numpy(), corrected["position"].to_numpy()
    return _Parts(
        road=without_neighbours(replace(road, rows=grid, recordings=recordings)),
        rows=rows,
        track=track,
        speed=samples["speed"].to_numpy(),
        begins=(np.diff(rows, prepend=-2) != 1) | (np.diff(track, prepend=-1) != 0),
        shared=(samples["centre"] + samples["position"]).to_numpy() - wander,
        wander=wander,
        velocity=corrected["velocity"].to_numpy(),
    )
