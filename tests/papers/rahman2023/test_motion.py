import numpy as np
from made_up import ramp_left, road_of_paths

from lcstudy import find_lane_changes
from lcstudy.papers.rahman2023.motion import find_approaches

TIME = np.arange(300) / 10


def test_an_approach_must_touch_the_line_and_return():
    def swerve(depth):
        return 5.4 - depth * np.exp(-(((TIME - 15) / 2) ** 2))

    data = road_of_paths(
        ramp_left(11.05, 19.05), swerve(1.3), swerve(0.5), np.interp(TIME, [10, 15], [5.4, 4.0])
    )
    found = find_approaches(data, find_lane_changes(data).events)
    assert found[["vehicle", "time"]].to_numpy().tolist() == [[1, 15]]
