"""Facts about the NGSIM freeway sites and their official recordings."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lcstudy.trajectories import FOOT, Site, Trajectories

LANE_WIDTH = 12 * FOOT
UNKNOWN_SITE = "other"


class Period(NamedTuple):
    name: str
    site: str
    rows: int  # distinct rows in the official release
    vehicles: int | None  # None where no count is published


# Keyed by Global_Time - 100 * Frame_ID. The periods overlap in time, so the clock alone cannot name one.
PERIODS = {
    1118846978900: Period("us101-0750", "US-101", 1_180_598, 2_169),
    1118847842000: Period("us101-0805", "US-101", 1_403_095, 2_017),
    1118848757000: Period("us101-0820", "US-101", 1_515_240, 1_915),
    1113433134900: Period("i80-1600", "I-80", 1_262_678, 2_052),
    1113436766900: Period("i80-1700", "I-80", 1_549_918, None),
    1113437564900: Period("i80-1715", "I-80", 1_753_791, None),
}

# Where the recorded Lane_ID switches on US-101, which is not at multiples of 12 ft.
US101_LANE_LINES = np.array([12.5, 23.6, 34.9, 45.5, 57.5]) * FOOT
# Right of the main line lie, in turn: the shoulder, the on-ramp, lane 6, the off-ramp, the shoulder.
US101_SIDE_ENDS, US101_SIDE_LANES = np.array([490, 615, 1310, 1500]) * FOOT, np.array([5, 7, 6, 8, 5])


def describe_site(name: str, lanes: Iterable[int]) -> Site:
    """A site with nominal 12 ft lanes, numbered from the left. An unknown site has main lanes only."""
    seen = sorted(map(int, lanes))
    main = {"US-101": range(1, 6), "I-80": range(1, 7)}.get(name, seen)
    centres = {lane: (lane - 0.5) * LANE_WIDTH for lane in sorted({*main, *seen})}
    if name == "US-101":
        centres |= dict.fromkeys((6, 7, 8), 5.5 * LANE_WIDTH)
    return Site(name, centres, tuple(main))


def infer_lanes(site: str, along: np.ndarray, across: np.ndarray) -> np.ndarray:
    """Lane ids from position, for files without Lane_ID."""
    if site != "US-101":
        return np.maximum(across // LANE_WIDTH, 0).astype(np.int64) + 1
    lanes = np.searchsorted(US101_LANE_LINES, across) + 1
    return np.where(lanes > 5, US101_SIDE_LANES[np.searchsorted(US101_SIDE_ENDS, along)], lanes)


def official_sites(trajectories: Trajectories) -> set[str]:
    """The sites of which every period is present with its official row and vehicle counts."""
    found = trajectories.rows.groupby("recording")["vehicle"].agg(["size", "nunique"])

    def whole(period: Period) -> bool:
        if period.name not in found.index:
            return False
        rows, vehicles = found.loc[period.name]
        return rows == period.rows and period.vehicles in (None, vehicles)

    periods = PERIODS.values()
    return {period.site for period in periods} - {period.site for period in periods if not whole(period)}
