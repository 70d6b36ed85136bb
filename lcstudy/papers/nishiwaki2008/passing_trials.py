"""A made-up copy of the driving-simulator protocol of Nishiwaki et al. (2008), driven by the steering model.

A driver follows a slow vehicle while 18 others pass, waits for a gap, moves into it, and later returns.
With hazards, it is closing on that vehicle and the gap's second vehicle is closing on it, so it hurries when
either leaves little time.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from lcstudy.papers.li2018.steered import PreviewLaw, steered_path
from lcstudy.papers.nishiwaki2008.hmm import STEP, distance_travelled
from lcstudy.papers.nishiwaki2008.selection import THRESHOLDS, Surroundings, paper_labels

LANE_WIDTH, PASSERS = 3.34, 18
UNHURRIED = 9.0  # s until the nearer hazard, with which a driver keeps to their habits
TIME = np.arange(0, 150, STEP)


@dataclass(frozen=True)
class Habits:
    speed: float  # m/s before the change
    acceleration: float  # m/s² once moving
    wait: float  # s from being passed to steering
    accepted_gap: float  # m between the two passing vehicles
    preview: PreviewLaw


DRIVERS = {
    "A": Habits(24.0, 0.7, 1.0, 70.0, PreviewLaw(5.0, 1.7)),
    "B": Habits(21.5, 0.5, 1.6, 90.0, PreviewLaw(5.0, 1.9)),
}


def passing_trials(*, trials: int = 30, seed: int = 0, hazards: bool = True) -> pd.DataFrame:
    """One row per trial: driver, track, trial and surroundings, and the whole run around it.

    ``lateral`` and ``passers`` (m ahead, one row per passing vehicle) cover the times TIME, and ``span``
    is the paper's label within them.
    """
    rng = np.random.default_rng(seed)
    runs = [
        {"driver": name, **_run(habits, rng, hazards)}
        for name, habits in DRIVERS.items()
        for _ in range(trials)
    ]
    return pd.DataFrame(runs).rename_axis("track").reset_index()


def _run(habits: Habits, rng: np.random.Generator, hazards: bool) -> dict[str, object]:
    cruise = rng.normal(habits.speed, 0.6)
    speeds = np.sort(rng.normal(31, 0.5, PASSERS))[::-1]  # the faster ones in front, so that none collide
    gaps = rng.uniform(35, 130, PASSERS)
    passers = -np.cumsum(gaps)[:, None] + speeds[:, None] * TIME
    # The gap behind passer `chosen` is the first that will do, or else the widest of the first few.
    chosen = int(np.argmax(gaps[2:6] >= min(habits.accepted_gap, gaps[2:6].max()))) + 1
    closing, hurry = 0.0, 1.0
    leader = rng.uniform(25, 45)
    if hazards:
        closing = rng.uniform(1, 6)
        time_left = min(leader / closing, (gaps[chosen + 1] - THRESHOLDS[2]) / (speeds[chosen + 1] - cruise))
        hurry = np.clip(time_left / UNHURRIED, 0.7, 1.5)
    steers = np.cumsum(gaps)[chosen] / (speeds[chosen] - cruise) + hurry * habits.wait * rng.lognormal(0, 0.3)
    law = replace(habits.preview, slope=hurry * habits.preview.slope)
    returns = steers + hurry * rng.uniform(7, 10)

    def wander(size: float, seconds: float) -> np.ndarray:
        smooth = gaussian_filter1d(rng.normal(size=len(TIME)), seconds / STEP)
        return size * smooth / smooth.std()

    gained = 4 * (1 - np.exp(-np.maximum(TIME - steers, 0) * habits.acceleration * rng.lognormal(0, 0.2) / 4))
    speed = cruise + gained + wander(0.05, 0.5)
    out, back = (
        steered_path(cruise, law.draw(cruise, rng), TIME - start, LANE_WIDTH) for start in (steers, returns)
    )
    lateral = out - back + wander(0.03, 0.6)
    passers -= distance_travelled(speed)

    span = paper_labels(passers[chosen], lateral)
    assert span is not None  # the driver steers only after being passed
    ahead = np.array([leader, *passers[chosen : chosen + 2, span.start]])
    return {
        "trial": np.column_stack([speed[span], lateral[span] - lateral[span.start]]),
        "surroundings": Surroundings(
            ahead, np.array([cruise - closing, *speeds[chosen : chosen + 2]]), LANE_WIDTH
        ),
        "lateral": lateral,
        "passers": passers,
        "span": span,
    }
