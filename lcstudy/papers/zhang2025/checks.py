"""The controls and plantings of Zhang et al.'s findings.

Most are one road, `meeting`, in which each real lane change meets a leader and a follower at made gaps and speeds.
Only the level of a series is made. How it varies within its 6 s, jumps included, stays real.
"""

from functools import lru_cache

import numpy as np
import pandas as pd

from lcstudy.controls import moved_lane_keepers
from lcstudy.papers.zhang2025.clustering import GAP_CENTRES, nearest_centre
from lcstudy.papers.zhang2025.gaps import CRAWL, CROSSING, WINDOW, GapSeries
from lcstudy.papers.zhang2025.measures import FEWEST_CHANGES, TAIL_START, series_of, tail_of
from lcstudy.published import read_paper
from lcstudy.trajectories import Recording, Site, Trajectories, tabulate

LENGTH = 5.0  # m, of every made vehicle

lane_keepers = lru_cache(maxsize=2)(moved_lane_keepers)  # the notebook splits this road by direction too


def exchanged_sides(road: Trajectories, seed: int) -> Trajectories | None:
    """Lead and lag are exchanged in a random half of the vehicles, and then parted as the paper's means are."""
    if (case := _case(road)) is None:
        return None
    vehicle = pd.factorize(case.events["track"], sort=True)[0]
    turned = (np.random.default_rng(seed).permutation(vehicle.max() + 1) % 2 == 1)[vehicle, None]
    gaps, speeds = (np.where(turned, each[::-1], each) for each in (case.gaps, case.relative_speeds))
    gap, speed = _printed("gap_mean"), _printed("speed_mean")
    return meeting(case, gaps * gap / gap.mean(), speeds + speed - speed.mean())


def power_law(road: Trajectories, seed: int, *, cut: bool) -> Trajectories | None:
    """Gaps from the power law that fits the real tails. Unless ``cut``, all crawl, so that no gap is out of reach."""
    if (case := _case(road)) is None:
        return None
    rng, everyone, levels = np.random.default_rng(seed), np.ones(case.events["track"].nunique(), int), []
    for side in (0, 1):
        fit = tail_of(case, side).fit_within_reach(everyone, start=TAIL_START)
        if not fit["alpha"] > 1:
            return None
        above = (1 - rng.random(len(case.events))) / (1 - TAIL_START)
        levels.append(fit["xmin"] * above ** (1 / (1 - fit["alpha"])))
    gaps = _at_levels(case.gaps, np.array(levels))
    return meeting(case, gaps, case.relative_speeds) if cut else meeting(case, gaps, 0 * gaps, speed=CRAWL)


def one_cloud(road: Trajectories, seed: int) -> Trajectories | None:
    """The paper's log-normal gaps, and relative speeds with the real tails but in a random direction from their mean."""
    if (case := _case(road)) is None:
        return None
    rng, levels = np.random.default_rng(seed), case.relative_speeds.mean(axis=2)
    drawn = _printed("median")[:, 0] * np.exp(_printed("shape")[:, 0] * rng.normal(size=levels.shape))
    centre, root = levels.mean(axis=1, keepdims=True), _root(levels)
    radius, angle = (
        np.hypot(*np.linalg.solve(root, levels - centre)),
        rng.uniform(0, 2 * np.pi, len(levels.T)),
    )
    turned = centre + root @ (radius * np.array([np.cos(angle), np.sin(angle)]))
    return meeting(case, _at_levels(case.gaps, drawn), case.relative_speeds + (turned - levels)[:, :, None])


def groups(road: Trajectories, seed: int, *, timing: float = 0.0) -> Trajectories | None:
    """Five normal groups of gaps about the paper's centres, and two of speeds, as large and wide as the real clusters.

    The paper gives no centres for the speeds, so those are the road's own two means. With ``timing``, all start at
    the median gap and jump to their group's at a random time, up to so many seconds into the window.
    """
    if (case := _case(road)) is None:
        return None
    rng, levels = np.random.default_rng(seed), case.relative_speeds.mean(axis=2)
    centres = np.array([[0, 0], levels.mean(axis=1) + levels.std(axis=1) * [-1, 1]])  # matching, overtaking
    for _ in range(20):
        labels = nearest_centre(levels[:, :, None], centres)
        for label in np.unique(labels):
            centres[label] = levels[:, labels == label].mean(axis=1)
    gaps, speeds = np.abs(_about(case.gaps, GAP_CENTRES, rng)), _about(case.relative_speeds, centres, rng)
    before = WINDOW - WINDOW[0] < rng.uniform(0, timing, (*levels.shape, 1))
    return meeting(case, np.where(before, np.median(case.gaps), gaps), speeds)


def meeting(
    case: GapSeries, gaps: np.ndarray, relative_speeds: np.ndarray, *, speed: float | None = None
) -> Trajectories:
    """A road on which the vehicles of ``case``, at their own ``speed``, have these series by Equations 1 to 4.

    The changes come one after another. A vehicle that makes several goes to and fro, and so stays one track.
    """
    own = case.speed if speed is None else np.full(case.speed.shape, speed)
    slowest = np.minimum(own + relative_speeds[0], own - relative_speeds[1]).min(axis=1, keepdims=True)
    own = own + np.maximum(CRAWL - slowest, 0)  # so that no neighbour stands or reverses
    speeds = np.array([own + relative_speeds[0], own, own - relative_speeds[1]])
    along = own.cumsum().reshape(own.shape) / 10
    ahead, behind = gaps * speeds[1:] + LENGTH
    count, vehicle = len(own), pd.factorize(case.events["track"], sort=True)[0][:, None]
    change, sample = np.indices(own.shape)
    target = 1 + change % 2
    columns = {
        "vehicle": [count + change, vehicle + 0 * change, 2 * count + change],
        "frame": [change * len(WINDOW) + sample] * 3,
        "along": [along + ahead, along, along - behind],
        "lane": [target, np.where(sample < CROSSING, 3 - target, target), target],
        "speed": speeds,
    }
    samples = pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})
    site = Site(case.events["site"].iloc[0], {1: 1.8, 2: 5.4}, (1, 2))
    recording = Recording("made", site, 0.1, every_vehicle=True, simulated=True)
    samples = samples.assign(across=samples["lane"].map(site.lane_centres), length=LENGTH)
    return Trajectories(tabulate(samples, recording), {recording.name: recording})


def _case(road: Trajectories) -> GapSeries | None:
    case = series_of(road)
    return case if len(case.events) >= FEWEST_CHANGES else None


def _printed(key: str) -> np.ndarray:
    """The paper's lead and lag value, shaped to go with a pair of series."""
    claims = read_paper("zhang2025").claims
    return np.array([claims[f"{side}_{key}_i294"].published for side in ("lead", "lag")])[:, None, None]


def _at_levels(gaps: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Series with these means. Short gaps vary more for their size, so each takes the shape of its own rank."""
    means = gaps.mean(axis=2, keepdims=True)
    shapes = np.divide(gaps, means, out=np.ones(gaps.shape), where=means > 0)
    ranks = np.argsort(np.argsort(levels, kind="stable"), kind="stable")[:, :, None]
    donors = np.take_along_axis(np.argsort(means, axis=1, kind="stable"), ranks, axis=1)
    return levels[:, :, None] * np.take_along_axis(shapes, donors, axis=1)


def _about(series: np.ndarray, centres: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each series moved to a normal draw about its nearest centre, with the covariance of those that share it."""
    levels, labels = series.mean(axis=2), nearest_centre(series, centres)
    drawn = rng.normal(size=levels.shape)
    for label in np.unique(labels):
        members = labels == label
        drawn[:, members] = centres[label, :, None] + _root(levels[:, members]) @ drawn[:, members]
    return series + (drawn - levels)[:, :, None]


def _root(levels: np.ndarray) -> np.ndarray:
    return np.linalg.cholesky(np.cov(levels, bias=True) + 1e-9 * np.eye(2))
