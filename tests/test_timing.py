import numpy as np
import pytest
from made_up import ramp_left, road_of_paths

from lcstudy import find_lane_changes
from lcstudy.papers.rahman2023.motion import motions
from lcstudy.timing import delimit


def test_limits_lie_where_the_averaged_speed_falls_and_cut_tracks_are_dropped():
    data = road_of_paths(
        ramp_left(11.05, 19.05), ramp_left(14.55, 15.55), ramp_left(0.05, 29.95), ramp_left(0, 6)
    )
    events = delimit(data, find_lane_changes(data).events)
    reach = 4 + 1 - 2 * 0.1 / 0.45  # half the ramp, half the average, less the part that is under 0.1 m/s
    np.testing.assert_allclose(
        events[["start", "end"]], [[-reach, reach], [-2.5, 2.5], [-7.5, 7.5]], atol=0.16
    )
    assert motions(data, events)[1].time[-1] == pytest.approx(5)
