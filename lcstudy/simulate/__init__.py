"""Seeded motorway traffic with known parameters, to test that a method recovers what was planted."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lcstudy.papers.delpiano2021.lane_discipline import STEP
from lcstudy.papers.delpiano2021.random_walk import Doblog
from lcstudy.papers.li2018.bicycle import SLOWEST
from lcstudy.papers.li2018.preview import Factors
from lcstudy.papers.li2018.steered import PreviewLaw, steered_path
from lcstudy.simulate.car_following import DRIVER, Rules, drive
from lcstudy.trajectories import Recording, Site, Trajectories, tabulate

MOST_ROWS = 10_000_000
ROAD_LENGTH, LANE_WIDTH, TIME_STEP = 1000.0, 3.6, 0.1
RULES = Rules()
CAMERA_SPAN = 125.0  # m of road that one camera covers
# Round numbers that are no paper's, so that a simulated run cannot pass for a reproduction.
LANE_KEEPING = Doblog(k1=0.15, k2=1.5, p=0.4, s=0.18, u=0.03)
PREVIEW_LAW = PreviewLaw(intercept=6.0, slope=2.4)
STEERING_TIME = 10.0  # s from the start of a lane change until lane keeping takes over again


@dataclass(frozen=True, eq=False)
class Simulation:
    """Simulated trajectories, and what was planted in them."""

    trajectories: Trajectories
    drivers: pd.DataFrame  # by vehicle: size, desired speed, headway, acceleration, accepted gap
    lane_keeping: Doblog
    preview_law: PreviewLaw
    camera_bias: pd.DataFrame  # m, by position along the road (linear in between) and lane
    manoeuvres: pd.DataFrame  # one row per lane change begun: vehicle, start (s), lanes, speed, factors


def simulate(
    *,
    rows: int = 500_000,
    seed: int = 0,
    lanes: int = 5,
    congestion: float = 0.8,
    lane_changes: bool = True,
    lane_keeping: Doblog = LANE_KEEPING,
    preview_law: PreviewLaw = PREVIEW_LAW,
    camera_bias: float = 0.2,
    noise: float = 0.005,
) -> Simulation:
    """Record about ``rows`` rows of traffic on a straight kilometre, at 10 Hz.

    ``congestion`` is the share of their desired speed that drivers lose at the height of a jam.
    ``camera_bias`` (m) is the SD of a lateral error that bends from one camera to the next, and
    ``noise`` (m) that of independent errors in both coordinates. Lane ids follow the true position.
    """
    if not 1 <= rows <= MOST_ROWS:
        raise ValueError(f"rows must be between 1 and {MOST_ROWS:,}, not {rows:,}")
    if lanes < 1 or not 0 <= congestion < 1:
        raise ValueError("lanes must be at least 1, and congestion at least 0 and under 1")
    rng = np.random.default_rng(seed)
    drivers = _draw_drivers(rows // 200 + 100 * lanes, rng)
    driven = drive(RULES, drivers, rows, lanes, ROAD_LENGTH, TIME_STEP, congestion, lane_changes, seed)
    samples = pd.DataFrame(driven[np.argsort(driven["vehicle"], kind="stable")])
    vehicle = samples["vehicle"].to_numpy()

    centre, steering, manoeuvres = _change_lanes(samples, preview_law, rng)
    across = centre + _keep_lanes(samples, steering, lane_keeping, rng)
    lane = np.clip(across // LANE_WIDTH, 0, lanes - 1).astype(np.int64) + 1

    cameras = np.arange(0, ROAD_LENGTH + 1, CAMERA_SPAN)
    shared, own = rng.normal(size=(len(cameras), 1)), rng.normal(size=(len(cameras), lanes))
    bias = pd.DataFrame(camera_bias * (0.96 * shared + 0.28 * own), cameras, range(1, lanes + 1))
    by_lane = np.clip(across / LANE_WIDTH - 0.5, 0, lanes - 1)
    for number, errors in bias.items():
        # A camera's error belongs to the place, so it must not jump when the lane id does.
        nearness = np.clip(2 * (0.75 - np.abs(by_lane - (number - 1))), 0, 1)
        across += nearness * np.interp(samples["along"], cameras, errors)

    site = Site(
        "simulated", {n: (n - 0.5) * LANE_WIDTH for n in range(1, lanes + 1)}, tuple(range(1, lanes + 1))
    )
    recording = Recording("simulated", site, TIME_STEP, every_vehicle=True, simulated=True)
    samples = samples.assign(
        vehicle=vehicle + 1,
        along=samples["along"] + rng.normal(0, noise, len(samples)),
        across=across + rng.normal(0, noise, len(samples)),
        lane=lane,
        length=drivers["length"][vehicle],
        width=drivers["width"][vehicle],
    )
    trajectories = Trajectories(
        tabulate(samples, recording),
        {recording.name: recording},
        notes=(f"simulated traffic, seed {seed}",),
    )
    planted = pd.DataFrame(drivers[: vehicle.max() + 1], pd.RangeIndex(1, vehicle.max() + 2, name="vehicle"))
    return Simulation(trajectories, planted, lane_keeping, preview_law, bias, manoeuvres)


def _draw_drivers(count: int, rng: np.random.Generator) -> np.ndarray:
    drivers, truck = np.empty(count, DRIVER), rng.random(count) < 0.04
    drivers["length"] = np.where(truck, rng.uniform(10, 17, count), rng.uniform(4, 5.2, count))
    drivers["width"] = np.where(truck, 2.5, rng.uniform(1.7, 2, count))
    drivers["desired_speed"] = np.where(truck, rng.uniform(21, 24, count), rng.uniform(23, 33, count))
    drivers["headway"] = rng.uniform(0.9, 1.8, count)
    drivers["acceleration"] = np.where(truck, 0.8, rng.uniform(1, 1.8, count))
    drivers["accepted_gap"] = rng.uniform(0.3, 1.2, count)
    return drivers


def _keep_lanes(
    samples: pd.DataFrame, steering: np.ndarray, model: Doblog, rng: np.random.Generator
) -> np.ndarray:
    """Each vehicle's wander. It steps on the recording's half seconds, and pauses while ``steering``."""
    vehicle, frame = samples["vehicle"].to_numpy(), samples["frame"].to_numpy()
    first, frames_per_step = np.searchsorted(vehicle, vehicle), round(STEP / TIME_STEP)
    paused = np.cumsum(steering)
    ticks = (frame - (paused - paused[first])) / frames_per_step - frame[first] // frames_per_step
    seed = int(rng.integers(2**32))
    position, velocity = model.walk(
        walks=vehicle.max() + 1, steps=int(ticks.max()) + 1, warm_up=400, seed=seed
    )
    whole = ticks.astype(int)
    return position[vehicle, whole] + velocity[vehicle, whole] * (ticks - whole) * STEP


def _change_lanes(
    samples: pd.DataFrame, law: PreviewLaw, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, pd.DataFrame]:
    """The line that each vehicle wanders around, the rows in which it is changing lane, and the changes."""
    vehicle, frame, speed, goal = (samples[name].to_numpy() for name in ("vehicle", "frame", "speed", "goal"))
    starts = np.flatnonzero((np.diff(goal) != 0) & (np.diff(vehicle) == 0)) + 1
    centre, steering, manoeuvres = (goal + 0.5) * LANE_WIDTH, np.zeros(len(goal), bool), []
    for start, end in zip(starts, np.searchsorted(vehicle, vehicle[starts], "right"), strict=True):
        mean_speed = max(SLOWEST, speed[start:end][: round(RULES.change_time / TIME_STEP)].mean())
        factors = law.draw(mean_speed, rng)
        to_go = steered_path(mean_speed, factors, np.arange(0, RULES.change_pause, TIME_STEP), LANE_WIDTH)
        to_go = to_go[: end - start]
        centre[start : start + len(to_go)] -= (goal[start] - goal[start - 1]) * to_go
        steering[start:end][: round(STEERING_TIME / TIME_STEP)] = True
        lanes = goal[start - 1] + 1, goal[start] + 1
        manoeuvres.append([vehicle[start] + 1, frame[start] * TIME_STEP, *lanes, mean_speed, *factors])
    columns = ["vehicle", "start", "from_lane", "to_lane", "speed", *Factors._fields]
    return centre, steering, pd.DataFrame(manoeuvres, columns=columns)
