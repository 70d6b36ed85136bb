import numpy as np
import pandas as pd
import pytest

from lcstudy.numerics.stats import bootstrap


@pytest.mark.parametrize("vehicles", [100, 2500])  # the larger is resampled m-out-of-n
def test_the_interval_is_as_wide_as_the_vehicles_and_not_the_rows_allow(vehicles):
    means = np.random.default_rng(0).normal(size=vehicles)
    table = pd.DataFrame({"track": np.repeat(range(vehicles), 50), "x": np.repeat(means, 50)})
    found = bootstrap(table, lambda s: {"mean": s["x"].mean()}, resamples=1000).loc["mean"]
    margin = 1.96 * means.std() / np.sqrt(vehicles)
    assert (found[["low", "high"]] - means.mean()).tolist() == pytest.approx([-margin, margin], rel=0.15)
    assert (found["value"], found["n"]) == pytest.approx((means.mean(), vehicles))


def test_a_large_tables_resamples_hold_whole_vehicles_in_the_tables_order(monkeypatch):
    monkeypatch.setattr("lcstudy.numerics.stats.MOST_RESAMPLED", 100)
    track = np.random.default_rng(0).permutation(np.arange(2000).repeat(3))
    seen = []
    bootstrap(pd.DataFrame({"track": track}), lambda rows: seen.append(rows) or {"": 0}, resamples=5)
    for rows in seen[1:]:
        assert len(rows) == 3 * 200
        assert rows.index.is_monotonic_increasing
        assert (rows.reset_index().groupby("track")["index"].nunique() == 3).all()
