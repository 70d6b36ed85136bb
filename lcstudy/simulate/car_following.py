"""Motion along the road: the intelligent driver model, with MOBIL-like choices of lane.

Treiber, Hennecke and Helbing (2000), doi:10.1103/PhysRevE.62.1805; Kesting, Treiber and Helbing
(2007), doi:10.3141/1999-10.
"""

from typing import NamedTuple

import numpy as np

from lcstudy.numerics.jit import compiled

DRIVER = np.dtype(
    [
        (name, float)
        for name in ("length", "width", "desired_speed", "headway", "acceleration", "accepted_gap")
    ]
)
SAMPLE = np.dtype(
    [("vehicle", np.int64), ("frame", np.int64), ("along", float), ("speed", float), ("goal", np.int64)]
)


class Rules(NamedTuple):
    standstill_gap: float = 2.0  # m
    comfortable_braking: float = 2.0  # m/s²
    hardest_braking: float = 8.0  # m/s²
    change_time: float = 6.0  # s during which a vehicle blocks both lanes
    change_pause: float = 22.0  # s from one change to the next, so that each can be studied alone
    incentive: float = 0.25  # m/s² that a change must gain
    slowest_change: float = 4.0  # m/s
    wave_period: float = 240.0  # s from one jam to the next


@compiled()
def _acceleration(
    rules: Rules, driver: np.void, speed: float, desired: float, gap: float, leader_speed: float
) -> float:
    closing = (
        speed * (speed - leader_speed) / (2 * np.sqrt(driver["acceleration"] * rules.comfortable_braking))
    )
    wanted_gap = rules.standstill_gap + max(0.0, speed * driver["headway"] + closing)
    free = max(1 - (speed / desired) ** 4, -1.0)
    return max(driver["acceleration"] * (free - (wanted_gap / max(gap, 0.01)) ** 2), -rules.hardest_braking)


@compiled()
def drive(
    rules: Rules,
    drivers: np.ndarray,
    rows: int,
    lanes: int,
    road: float,
    step: float,
    congestion: float,
    changes: bool,
    seed: int,
) -> np.ndarray:
    """Fill a road from empty and record every vehicle on it, stopping at the frame that reaches ``rows``.

    ``goal`` is the lane (from 0) that a vehicle keeps or is heading for.
    """
    np.random.seed(seed)  # noqa: NPY002 (numba's own generator, not numpy's)
    capacity = lanes * (int(road / rules.standstill_gap) + 2)
    samples, written = np.empty(rows + capacity, SAMPLE), 0
    along, speed, pull = np.zeros(len(drivers)), np.zeros(len(drivers)), np.zeros(len(drivers))
    goal, origin = np.zeros(len(drivers), np.int64), np.zeros(len(drivers), np.int64)
    changed = np.full(len(drivers), -np.inf)
    queue, on_road, entered, frame = np.zeros(capacity, np.int64), 0, 0, 0  # front of the road first

    while written < rows:
        frame += 1
        now = frame * step
        jam = congestion * np.sin(np.pi * now / rules.wave_period) ** 2
        ahead = np.full(lanes, -1)
        for place in range(on_road):
            i = queue[place]
            me = drivers[i]
            desired = me["desired_speed"] * (1 - jam * min(1.0, 0.3 + along[i] / road))
            if now - changed[i] > rules.change_time:
                origin[i] = goal[i]

            following = np.empty(3)  # in the lane to the left, in its own, and to the right
            gaps = np.full(3, np.inf)
            for side in range(3):
                lane = goal[i] + side - 1
                j = ahead[lane] if 0 <= lane < lanes else -1
                if j >= 0:
                    gaps[side] = along[j] - drivers[j]["length"] - along[i]
                following[side] = _acceleration(rules, me, speed[i], desired, gaps[side], speed[max(j, 0)])
            pull[i] = min(following[1], following[1 + origin[i] - goal[i]])

            looks = changes and (frame + i) % round(1 / step) == 0 and now - changed[i] > rules.change_pause
            side = 0 if goal[i] == lanes - 1 or (goal[i] > 0 and following[0] >= following[2]) else 2
            if (
                looks
                and lanes > 1
                and speed[i] > rules.slowest_change
                and following[side] > following[1] + rules.incentive
            ):
                lane = goal[i] + side - 1
                safe = gaps[side] > rules.standstill_gap + me["accepted_gap"] * speed[i]
                for k in queue[place + 1 : on_road]:
                    if goal[k] == lane or origin[k] == lane:
                        lag = along[i] - me["length"] - along[k]
                        braking = _acceleration(rules, drivers[k], speed[k], np.inf, lag, speed[i])
                        safe &= lag > rules.standstill_gap + me["accepted_gap"] * speed[k] and braking > -3.0
                        break
                if safe and along[i] > 0.1 * road:
                    goal[i], changed[i] = lane, now
            ahead[goal[i]] = ahead[origin[i]] = i

        for lane in range(lanes):
            if entered == len(drivers):
                break
            new, j = drivers[entered], ahead[lane]
            start = new["desired_speed"] * (1 - 0.3 * jam)
            room = along[j] - drivers[j]["length"] if j >= 0 else np.inf
            if room < 100:
                start = min(start, speed[j])
            if room > 2 * rules.standstill_gap + 1.2 * new["headway"] * start and np.random.random() < step:  # noqa: NPY002
                goal[entered] = origin[entered] = lane
                speed[entered], queue[on_road] = start, entered
                on_road, entered = on_road + 1, entered + 1

        staying = 0
        for i in queue[:on_road].copy():
            sample = samples[written]
            sample["vehicle"], sample["frame"], sample["goal"] = i, frame, goal[i]
            sample["along"], sample["speed"] = along[i], speed[i]
            written += 1
            faster = max(0.0, speed[i] + pull[i] * step)
            along[i] += (speed[i] + faster) / 2 * step
            speed[i] = faster
            if along[i] <= road:
                place = staying
                while place > 0 and along[queue[place - 1]] < along[i]:
                    queue[place] = queue[place - 1]
                    place -= 1
                queue[place] = i
                staying += 1
        on_road = staying
        if on_road == 0 and entered == len(drivers):
            break
    return samples[:written]
