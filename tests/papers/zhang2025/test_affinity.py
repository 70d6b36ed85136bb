import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from peers import sklearn_affinity

from lcstudy.papers.zhang2025.affinity import affinity_labels
from lcstudy.papers.zhang2025.clustering import similarity
from lcstudy.papers.zhang2025.gaps import printed_series


def assert_same_as_sklearn(matrix, k, damping):
    settings = {"damping": damping, "rounds": 200, "patience": 15}
    ours, theirs = (
        way(matrix, k * np.median(matrix), **settings) for way in (affinity_labels, sklearn_affinity)
    )
    np.testing.assert_array_equal(ours, theirs)
    return ours is not None


@given(
    st.integers(0, 999), st.integers(3, 70), st.floats(0.1, 40), st.sampled_from([0.5, 0.9]), st.booleans()
)
def test_the_same_runs_converge_to_the_same_labels_as_in_scikit_learn(seed, count, k, damping, with_ties):
    series = np.random.default_rng(seed).lognormal(size=(2, count, 1))
    assert_same_as_sklearn(similarity(series.round() if with_ties else series, "Euclidean"), k, damping)


def test_and_on_the_real_gaps(excerpt):
    matrix = similarity(printed_series(excerpt.at_sites("I-294")).gaps)
    assert {assert_same_as_sklearn(matrix, k, 0.5) for k in (1, 15, 28, 45, 58, 60)} == {True, False}


@pytest.mark.parametrize(("preference", "expected"), [(-2, [0, 0, 0]), (0, [0, 1, 2])])
def test_a_perfect_tie(preference, expected):
    assert (
        affinity_labels(-np.ones((3, 3)), preference, damping=0.5, rounds=9, patience=2).tolist() == expected
    )
