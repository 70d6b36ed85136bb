import numpy as np
import pytest
from made_up import ramp_left, road_of_paths

from lcstudy.papers.nishiwaki2008.trials import lane_change_trials

TIME = np.arange(300) / 10


def test_trials_are_mirrored_and_know_their_neighbours():
    data = road_of_paths(
        ramp_left(11.05, 19.05),
        7.2 - ramp_left(11.05, 19.05),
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
