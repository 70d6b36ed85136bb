import numpy as np
from made_up import traffic

from lcstudy.gaps import gap_series

LANES = {1: [2] * 40 + [1] * 40, 2: [1] * 80, 3: [1] * 80}


def test_gaps_and_relative_speeds_by_hand():
    data = traffic(LANES, starts={2: 45, 3: -20})
    data.rows.loc[data.rows["vehicle"] == 3, ["speed", "length"]] = 7.5, 12.0
    found = gap_series(data)
    np.testing.assert_allclose(found.gaps, np.array([[[40 / 10]], [[15 / 7.5]]]) * np.ones(60))
    np.testing.assert_allclose(found.relative_speeds[:, 0, 0], [0, 2.5])


def test_overlap_and_standstill_are_repaired_and_counted():
    data = traffic(LANES, starts={2: 3, 3: -20})
    data.rows.loc[data.rows["vehicle"] == 3, "speed"] = 0.0
    found = gap_series(data)
    np.testing.assert_allclose(found.gaps[:, 0, 0], [0, 15])
    assert list(found.counts.values()) == [1, 1, 1, 1, 1]


def test_far_cut_or_unknown_neighbours_give_no_case():
    far, selection = (
        traffic(LANES, starts={2: 600, 3: -20}),
        traffic(LANES, starts={2: 45, 3: -20}, every_vehicle=False),
    )
    cut = traffic(LANES | {2: [1] * 50}, starts={2: 45, 3: -20})
    assert [gap_series(data).gaps.shape for data in (far, selection, cut)] == [(2, 0, 60)] * 3
