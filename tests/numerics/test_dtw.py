import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tslearn.metrics import dtw_path_from_metric

from lcstudy.numerics.dtw import pairwise_dtw, warp

series = st.lists(st.floats(-50, 50), min_size=1, max_size=12)


@settings(max_examples=25)
@given(st.lists(series, min_size=1, max_size=6))
def test_the_matrix_equals_tslearns_cityblock_dtw(many):
    columns = [np.array(each)[:, None] for each in many]
    expected = [[dtw_path_from_metric(a, b, metric="cityblock")[1] for b in columns] for a in columns]
    np.testing.assert_allclose(pairwise_dtw(many), expected, rtol=0, atol=1e-9)


def test_pairs_in_different_vector_blocks():
    rng = np.random.default_rng(0)
    many = [rng.normal(size=rng.integers(1, 9)) for _ in range(71)]
    np.testing.assert_allclose(pairwise_dtw(many), [[warp(a, b)[0] for b in many] for a in many], atol=1e-12)


@given(series, series)
def test_the_path_is_unbroken_and_costs_the_distance(a, b):
    distance, path = warp(a, b)
    assert path[[0, -1]].tolist() == [[0, 0], [len(a) - 1, len(b) - 1]]
    assert set(map(tuple, np.diff(path, axis=0))) <= {(0, 1), (1, 0), (1, 1)}
    assert sum(abs(a[i] - b[j]) for i, j in path) == pytest.approx(distance)


def test_gaps_in_a_series_are_refused():
    with pytest.raises(ValueError, match="finite"):
        pairwise_dtw([[1, np.nan], [1, 2]])
