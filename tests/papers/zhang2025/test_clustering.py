import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from lcstudy.papers.zhang2025 import clustering
from lcstudy.papers.zhang2025.gap_styles import STYLES, planted_gaps
from lcstudy.papers.zhang2025.heavy_tails import compare_tails


def test_planted_styles_are_recovered_and_named():
    gaps, truth = planted_gaps(200, seed=1)
    swept = clustering.sweep(gaps, clustering.similarity(gaps), [1, 3, 8, 20, 60], settings=clustering.DAMPED)
    labels = swept["labels"][clustering.best_k(swept)]
    assert adjusted_rand_score(truth, labels) > 0.97
    found = {clustering.gap_style(*np.median(gaps[:, labels == label], axis=(1, 2))) for label in set(labels)}
    assert found == {clustering.gap_style(lead, lag) for lead, lag, _ in STYLES}
    assert len(found) == 5


def test_a_run_that_does_not_converge_gives_no_labels():
    gaps, _ = planted_gaps(40)
    swept = clustering.sweep(gaps, clustering.similarity(gaps), [1, 2], settings=(0.5, 5))
    assert not swept["converged"].any()
    assert clustering.best_k(swept) is None


def test_similarity_of_level_series_has_a_closed_form():
    gaps = np.array([[1.0, 4.0], [2.0, 6.0]])[:, :, None] * np.ones(60)
    found = [clustering.similarity(gaps, way)[0, 1] for way in ("DTW", "Euclidean", "window mean")]
    assert found == pytest.approx([-25 * 60**2, -25 * 60, -25])


def test_too_many_events_are_refused():
    with pytest.raises(ValueError, match="cluster a sample"):
        clustering.similarity(np.zeros((2, clustering.MOST_EVENTS + 1, 1)))


def test_each_law_is_recognised_and_a_steep_exponent_is_not_capped():
    rng = np.random.default_rng(0)
    steep, _ = compare_tails(1 + rng.pareto(3.5, 5000))
    assert steep["alpha"] == pytest.approx(4.5, rel=0.05)
    curved, shares = compare_tails(np.append(rng.lognormal(np.log(2), 0.8, 20_000), 0))
    assert (curved["median"], curved["shape"]) == pytest.approx((2, 0.8), rel=0.03)
    assert shares.sum() == pytest.approx(curved["likelihood_ratio"])
    assert curved["likelihood_ratio"] < -5 < steep["likelihood_ratio"]
