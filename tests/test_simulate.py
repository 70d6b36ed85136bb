from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

from lcstudy import find_lane_changes
from lcstudy.papers.delpiano2021 import lane_discipline as ld
from lcstudy.papers.delpiano2021.random_walk import Doblog, fit_doblog
from lcstudy.simulate import simulate


def test_the_seed_decides_the_traffic_and_rows_its_size():
    first, again, other = (simulate(rows=20_000, seed=seed, lanes=3).trajectories.rows for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first, again)
    assert not first.equals(other)
    assert 20_000 <= len(first) < 20_200
    assert set(first["lane"]) == {1, 2, 3}
    with pytest.raises(ValueError, match="10,000,000"):
        simulate(rows=10_000_001)


def test_traffic_jams_and_flows_without_collisions(simulation):
    rows = simulation.trajectories.rows.sort_values(["frame", "lane", "along"])
    gaps = rows["along"] - rows["length"] - rows.groupby(["frame", "lane"])["along"].shift()
    assert gaps.min() > 0
    assert rows["speed"].quantile(0.05) < 8 < 22 < rows["speed"].quantile(0.95)


def test_the_planted_lane_changes_are_found(simulation):
    events = find_lane_changes(simulation.trajectories).events.query("outcome == 'completed'")
    pairs = events.merge(simulation.manoeuvres, on=["vehicle", "from_lane", "to_lane"])
    matched = (pairs["time"] - pairs["start"]).between(0, 10).sum()
    assert matched >= 0.98 * len(events)
    assert matched >= 0.9 * len(simulation.manoeuvres) > 100


def test_planted_bias_and_doblog_parameters_are_recovered():
    planted = Doblog(k1=0.1, k2=2.2, p=0.5, s=0.22, u=0.04)
    simulation = simulate(rows=1_000_000, lane_keeping=planted, camera_bias=0.3, noise=0, lane_changes=False)
    data = simulation.trajectories
    samples, _ = ld.lane_keeping_samples(data)

    found = ld.camera_bias(samples)
    true = simulation.camera_bias.apply(lambda lane: np.interp(found.index, lane.index, lane))
    assert true.to_numpy().std() > 0.15
    assert np.sqrt(np.mean((found.to_numpy() - true.to_numpy()) ** 2)) < 0.03
    assert asdict(fit_doblog(ld.remove_bias(samples))) == pytest.approx(asdict(planted), rel=0.06)
