import numpy as np
import pytest
from made_up import changing_road
from scipy.ndimage import uniform_filter1d

from lcstudy.numerics import road_noise


@pytest.mark.parametrize("seconds", [0, 2.1, 3.5])
def test_a_planted_moving_average_is_found(seconds):
    walks = np.random.default_rng(0).normal(0, 0.01, (150, 500)).cumsum(axis=1)
    made = changing_road(uniform_filter1d(walks, round(10 * seconds) or 1), [12], wander=0)
    assert road_noise.moving_average_of(made) == pytest.approx(seconds, abs=0.1)
