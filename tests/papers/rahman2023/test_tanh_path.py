import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from lcstudy.papers.rahman2023 import tanh_path as tp
from lcstudy.papers.rahman2023.motion import Motion

TIME = np.arange(91) / 10


def planted(scale, steepness, duration, middle, first=1.1, second=0.8, noise=0.0):
    across = scale * np.tanh(steepness / duration * (duration / 2 - TIME)) + middle
    along = 50 + 12 * (first * np.minimum(TIME, 4) + second * np.maximum(TIME - 4, 0))
    errors = np.random.default_rng(0).normal(0, noise, (2, len(TIME))) * (TIME > 0)
    return Motion(TIME, along + errors[0], across + errors[1], np.full(len(TIME), 12.0), 4.0)


@given(
    st.sampled_from([(9.0, 5.4), (5.4, 9.0)]), st.floats(0.43, 0.54), st.floats(2.5, 7.5), st.floats(6, 12)
)
def test_planted_parameters_are_recovered_in_both_directions(lanes, share, steepness, duration):
    truth = [share * (lanes[0] - lanes[1]), steepness, duration, 7.25]
    found = tp.fit_lateral(planted(*truth), tp.Bounds.between(*lanes))
    assert found.parameters == pytest.approx(truth, rel=2e-3)
    assert not found.on_bound.any()


@pytest.mark.parametrize("lanes", [(9.0, 5.4), (5.4, 9.0)])
def test_the_genetic_algorithm_recovers_them_too(lanes):
    truth = [0.5 * (lanes[0] - lanes[1]), 4, 8, 7.25]
    motion = planted(*truth, noise=0.02)
    assert tp.evolve_lateral(motion, tp.Bounds.between(*lanes)).parameters == pytest.approx(truth, rel=0.06)
    assert tp.evolve_longitudinal(motion).parameters == pytest.approx([1.1, 0.8], rel=0.01)


@given(st.floats(0.2, 1.8), st.floats(0.2, 1.8))
def test_the_closed_form_equals_scipys_bounded_fit(first, second):
    motion = planted(1.8, 4, 8, 7, first, second, noise=0.3)
    expected = optimize.least_squares(
        lambda x: tp.longitudinal(motion, x) - motion.along, [1, 1], bounds=tp.WEIGHTS
    )
    assert tp.fit_longitudinal(motion).parameters == pytest.approx(expected.x, abs=1e-4)


def test_a_weight_outside_its_range_is_flagged():
    assert tp.fit_longitudinal(planted(1.8, 4, 8, 7, 1.7, 1.0)).on_bound.tolist() == [True, False]


def test_the_papers_lanes_give_the_papers_bounds():
    middle, half = tp.PAPER_BOUNDS.average[3], tp.PAPER_LANE_WIDTH / 2
    np.testing.assert_allclose(tp.Bounds.between(middle + half, middle - half), tp.PAPER_BOUNDS)


def test_curvature_is_the_turn_of_the_tangent_per_metre():
    distance = np.linspace(0, 10, 4001)  # so steep that a wrong exponent would show
    path = tp.lateral(distance, (2, 5, 10, 0))
    turn = np.gradient(np.arctan(np.gradient(path, distance)), distance) / np.hypot(
        1, np.gradient(path, distance)
    )
    np.testing.assert_allclose(tp.curvature(distance, 2, 5, 10)[2:-2], turn[2:-2], atol=1e-5)
