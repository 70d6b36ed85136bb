"""The controls and plantings of Zhang et al.'s findings.

Most are one road, `meeting`, in which each real lane change meets a leader and a follower at made gaps and speeds.
Only the level of a series is made. How it varies within its 6 s, jumps included, stays real.
"""

import numpy as np
import pandas as pd

from lcstudy.controls import moved_lane_keepers
from lcstudy.memo import in_memory
from lcstudy.papers.zhang2025.clustering import GAP_CENTRES, nearest_centre
from lcstudy.papers.zhang2025.gaps import CRAWL, CROSSING, WINDOW, GapSeries, printed_series
from lcstudy.papers.zhang2025.measures import FEWEST_CHANGES, TAIL_START, series_of, tail_of, two_kinds
from lcstudy.published import read_paper
from lcstudy.trajectories import Recording, Site, Trajectories, tabulate

LENGTH = 5.0  # m, of every made vehicle


@in_memory
def keepers_series(road: Trajectories, seed: int) -> GapSeries:
    """What lane keepers would meet if they moved over, in place of each real change and at a like speed."""
    return printed_series(moved_lane_keepers(road, seed))


def lane_keepers(road: Trajectories, seed: int) -> Trajectories | None:
    """`keepers_series` as a road of its own, which is small to keep."""
    case = keepers_series(road, seed)
    return meeting(case, case.gaps, case.relative_speeds) if len(case.events) else None


def exchanged_sides(road: Trajectories, seed: int, *, parted: bool) -> Trajectories | None:
    """Lead and lag are exchanged in a random half of the vehicles, and then ``parted`` as the paper's means are."""
    if (case := _case(road)) is None:
        return None
    vehicle = pd.factorize(case.events["track"], sort=True)[0]
    turned = (np.random.default_rng(seed).permutation(vehicle.max() + 1) % 2 == 1)[vehicle, None]
    gaps, speeds = (np.where(turned, each[::-1], each) for each in (case.gaps, case.relative_speeds))
    if parted:
        gap, speed = _printed("gap_mean"), _printed("speed_mean")
        gaps, speeds = gaps * gap / gap.mean(), speeds + speed - speed.mean()
    return meeting(case, gaps, speeds)


def power_law(road: Trajectories, seed: int, *, cut: bool) -> Trajectories | None:
    """Gaps from the power law that fits the real tails. Unless ``cut``, all crawl, so that no gap is out of reach."""
    if (case := _case(road)) is None:
        return None
    rng, everyone, levels = np.random.default_rng(seed), np.ones(case.events["track"].nunique(), int), []
    for side in (0, 1):
        fit = tail_of(case, side).fit_above(everyone, TAIL_START, cut=True)
        if not fit["alpha"] > 1:
            return None
        above = (1 - rng.random(len(case.events))) / (1 - TAIL_START)
        levels.append(fit["xmin"] * above ** (1 / (1 - fit["alpha"])))
    gaps = _at_levels(case.gaps, np.array(levels))
    return meeting(case, gaps, case.relative_speeds) if cut else meeting(case, gaps, 0 * gaps, speed=CRAWL)


def one_cloud(road: Trajectories, seed: int) -> Trajectories | None:
    """The paper's log-normal gaps, and relative speeds as far from their mean as they are, in any direction."""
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


def groups(road: Trajectories, seed: int, *, width: float = 1.0, pulse: float = 0.0) -> Trajectories | None:
    """Five normal groups of gaps about the paper's centres, ``width`` times as wide as the real changes about them.

    The relative speeds come from the road's own `two_kinds`, since the paper gives no centres for them. Each gap
    also opens by ``pulse`` seconds for a moment at a random time, which only warping can match.
    """
    if (case := _case(road)) is None:
        return None
    rng, levels = np.random.default_rng(seed), case.gaps.mean(axis=2)
    labels = nearest_centre(case.gaps, GAP_CENTRES)
    roots = {label: width * _root(levels[:, labels == label]) for label in set(labels)}
    gaps = _moved(case.gaps, GAP_CENTRES[labels], np.array([roots[label] for label in labels]), rng)
    kinds = two_kinds(case)
    kind = rng.choice(2, len(labels), p=kinds.weights_)
    speeds = _moved(
        case.relative_speeds, kinds.means_[kind], np.linalg.cholesky(kinds.covariances_)[kind], rng
    )
    moment = np.abs(WINDOW - rng.uniform(-2, 2, (*levels.shape, 1))) < 0.5
    return meeting(case, np.abs(gaps) + pulse * moment, speeds)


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
    columns: dict[str, list[np.ndarray] | np.ndarray] = {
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


def _moved(
    series: np.ndarray, centres: np.ndarray, roots: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Each pair of series, with its means drawn from its own normal: a centre and the root of a covariance."""
    drawn = centres + np.einsum("nij,nj->ni", roots, rng.normal(size=centres.shape))
    return series + (drawn.T - series.mean(axis=2))[:, :, None]


def _root(levels: np.ndarray) -> np.ndarray:
    return np.linalg.cholesky(np.cov(levels, bias=True) + 1e-9 * np.eye(2))
