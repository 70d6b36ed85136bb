import numpy as np
import pytest
from made_up import traffic

from lcstudy import find_lane_changes
from lcstudy.manoeuvres import delimit, find_approaches, motions
from lcstudy.trials import lane_change_trials

TIME = np.arange(300) / 10


def road(*paths, **options):
    data = traffic({n: (path // 3.6 + 1).astype(int) for n, path in enumerate(paths)}, **options)
    data.rows["across"] = np.concatenate(paths)
    return data


def ramp(start, end):
    return np.interp(TIME, [start, end], [5.4, 1.8])


def test_limits_lie_where_the_averaged_speed_falls_and_cut_tracks_are_dropped():
    data = road(ramp(11.05, 19.05), ramp(14.55, 15.55), ramp(0.05, 29.95), ramp(0, 6))
    events = delimit(data, find_lane_changes(data).events)
    reach = 4 + 1 - 2 * 0.1 / 0.45  # half the ramp, half the average, less the part that is under 0.1 m/s
    np.testing.assert_allclose(
        events[["start", "end"]], [[-reach, reach], [-2.5, 2.5], [-7.5, 7.5]], atol=0.16
    )
    assert motions(data, events)[1].time[-1] == pytest.approx(5)


def test_an_approach_must_touch_the_line_and_return():
    def swerve(depth):
        return 5.4 - depth * np.exp(-(((TIME - 15) / 2) ** 2))

    data = road(ramp(11.05, 19.05), swerve(1.3), swerve(0.5), np.interp(TIME, [10, 15], [5.4, 4.0]))
    found = find_approaches(data, find_lane_changes(data).events)
    assert found[["vehicle", "time"]].to_numpy().tolist() == [[1, 15]]


def test_trials_are_mirrored_and_know_their_neighbours():
    data = road(
        ramp(11.05, 19.05),
        7.2 - ramp(11.05, 19.05),
        TIME * 0 + 1.8,
        TIME * 0 + 1.8,
        TIME * 0 + 5.4,
        starts={1: 900, 2: 30, 3: -20, 4: 12},
    )
    found = lane_change_trials(data)
    np.testing.assert_allclose(*found["trial"], atol=1e-9)
    assert found["trial"][0][-1] == pytest.approx([10, -3.6])
    assert found["surroundings"][0].ahead == pytest.approx([12, 30, -20])
    assert found["surroundings"][1] is None
