import numpy as np
import powerlaw
import pytest

from lcstudy.papers.zhang2025.heavy_tails import Tail, likelihood_ratio

RNG = np.random.default_rng(0)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("start", [0.2, 0.6])
def test_the_exponent_and_the_ratio_equal_powerlaws(start):
    values = RNG.lognormal(0.5, 0.9, 3000)
    ours = Tail(values, np.arange(3000)).fit(np.ones(3000, int), start=start)
    theirs = powerlaw.Fit(
        values, xmin=ours["xmin"] * (1 - 1e-12), parameter_ranges={"alpha": [1, 50]}, verbose=0
    )
    assert ours["alpha"] == pytest.approx(theirs.power_law.alpha, rel=1e-3)
    expected = theirs.distribution_compare("power_law", "lognormal")[0]
    assert likelihood_ratio(ours["size"], ours["spread"]) == pytest.approx(expected, rel=1e-3)


def test_a_planted_tail_is_found_and_counts_equal_repeated_values():
    values = np.concatenate([RNG.uniform(0, 3, 30_000), 3 * (1 + RNG.pareto(2, 10_000))])
    found = Tail(values, np.arange(40_000)).fit(np.ones(40_000, int))
    assert 2.9 < found["xmin"] < 5
    assert [found["alpha"], found["spread"]] == pytest.approx([3, 1], rel=0.04)
    counts = RNG.integers(3, size=40_000)
    weighted = Tail(values, np.arange(40_000)).fit(counts, start=0.8)
    repeated = Tail(np.repeat(values, counts), np.zeros(counts.sum(), int)).fit(np.ones(1, int), start=0.8)
    assert weighted == pytest.approx(repeated, rel=2e-3)
