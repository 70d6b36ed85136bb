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


def test_a_cut_power_law_looks_light_until_the_cut_is_allowed_for():
    rng = np.random.default_rng(1)
    values, ceilings = 1 + rng.pareto(1.5, 100_000), rng.uniform(8, 20, 100_000)
    values, ceilings = values[values < ceilings], ceilings[values < ceilings]
    tail, once = Tail(values, np.zeros(len(values), int), ceilings / values), np.ones(1, int)
    plain, allowed = (tail.fit_above(once, 0.75, cut=cut) for cut in (False, True))
    assert plain["spread"] == pytest.approx(tail.fit(once, start=0.75)["spread"], rel=1e-3)
    assert plain["spread"] < 0.85
    assert [allowed["alpha"], allowed["spread"]] == pytest.approx([2.5, 1], rel=0.02)
