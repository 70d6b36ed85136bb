import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from peers import dense_generator, hmmlearn_model
from tslearn.metrics import dtw

from lcstudy.papers.nishiwaki2008 import hmm, selection
from lcstudy.papers.nishiwaki2008.baum_welch import Chain
from lcstudy.papers.nishiwaki2008.hmm import DriverModel
from lcstudy.papers.nishiwaki2008.passing_trials import LANE_WIDTH, passing_trials
from lcstudy.papers.nishiwaki2008.selection import Surroundings
from lcstudy.papers.nishiwaki2008.trials import lane_change_trials


def random_model(seed):
    rng = np.random.default_rng(seed)
    roots = rng.normal(size=(3, 6, 6))
    return DriverModel(rng.normal(size=(3, 6)), roots @ roots.mT + np.eye(6), rng.integers(1, 40, (8, 3)))


@given(st.integers(0, 999), st.tuples(*[st.integers(1, 12)] * 3))
def test_the_banded_solve_equals_the_dense_one(seed, durations):
    model = random_model(seed)
    np.testing.assert_allclose(
        model.generate(np.array(durations)), dense_generator(model, durations)(), atol=1e-9
    )


@given(st.integers(0, 999), st.integers(3, 300))
def test_durations_are_whole_positive_and_sum_to_the_total(seed, total):
    model = random_model(seed)
    for durations in (model.split(total), model.split(total, np.random.default_rng(seed))):
        assert (durations.dtype.kind, durations.sum()) == ("i", total)
        assert durations.min() >= 1


def test_equation_5_shares_the_surplus_by_variance():
    model = DriverModel(np.zeros((3, 6)), np.zeros((3, 6, 6)), np.array([[9, 18, 30], [11, 22, 30]]))
    assert model.split(70).tolist() == [12, 28, 30]


def test_features_of_a_parabola():
    n = np.arange(9.0)
    assert hmm.features(np.column_stack([3 * n, n**2]))[1].tolist() == [9, 9, 3, 6, 0, 2]


def test_a_planted_hmm_is_recovered(monkeypatch):
    # No path has exactly an HMM's deltas, so the six features are drawn directly, at their real sizes.
    monkeypatch.setattr(hmm, "features", lambda trial: trial[2:-2])
    rng, size = np.random.default_rng(0), np.array([1, 0.3, 0.05, 0.02, 0.005, 0.001])
    means = np.array([20, 0, 0, 0, 0, 0]) + size * rng.normal(0, 2, (3, 6))
    roots = size[:, None] * (np.eye(6) + 0.3 * rng.normal(size=(3, 6, 6)))
    durations = 5 + rng.geometric([1 / 25, 1 / 50, 1 / 35], (60, 3))
    paths = [np.repeat(range(3), each) for each in durations]
    model = DriverModel.fit(
        [means[path] + (roots[path] @ rng.normal(size=(len(path), 6, 1)))[..., 0] for path in paths],
        smoothing=0,
        shared_covariance=False,
    )
    assert model.converged
    np.testing.assert_allclose(model.means / size, means / size, atol=0.12)
    unit = np.outer(size, size)
    np.testing.assert_allclose(model.covariances / unit, roots @ roots.mT / unit, rtol=0.1, atol=0.12)
    assert np.abs(model.durations - durations).mean() < 0.1


def test_samples_are_seeded_lane_changes_without_a_zigzag():
    trials = passing_trials(trials=10)
    assert [around.ahead[1] for around in trials["surroundings"]] == pytest.approx([1] * 20, abs=1)
    model = DriverModel.fit(list(trials["trial"]))
    changes = model.sample(20, seed=1)
    assert changes.equals(model.sample(20, seed=1))
    assert changes.groupby("change")["lateral"].last().median() == pytest.approx(-LANE_WIDTH, abs=0.4)
    line = np.arange(8.0)[:, None]
    np.testing.assert_allclose(hmm.without_zigzag(line + (-1) ** line), line)


def test_the_penalty_puts_both_passing_vehicles_in_the_passing_lane():
    settled = np.column_stack([np.full(10, 20.0), np.full(10, -3.34)])
    for ahead, expected in [
        ([np.inf, 9.9, -50], 1),
        ([np.inf, 50, -9.9], 1),
        ([3, 50, -50], 0),
        ([2, 50, -50], 1),
    ]:
        assert selection.penalty(settled, Surroundings(np.array(ahead), np.full(3, 20.0), 3.34)) == expected
    closing = Surroundings(np.array([np.inf, 50, -14.0]), np.array([0, 20, 26.0]), 3.34)
    assert selection.penalty(settled, closing) == 0.5


def test_ties_go_to_the_most_usual_durations():
    model = DriverModel(np.zeros((3, 6)), np.zeros((3, 6, 6)), np.array([[9, 19, 29], [11, 21, 31]]))
    assert selection.select(model, np.array([[10, 20, 30], [1, 2, 3], [10, 21, 30]]), [0.1, 0, 0]) == 2


def test_equation_19_equals_tslearns_dtw_on_scaled_signals():
    rng = np.random.default_rng(0)
    reference, generated = rng.normal(size=(20, 2)), rng.normal(size=(13, 2))
    scale = np.linalg.norm(reference, axis=0)
    assert selection.dtw_cost(reference, generated) == pytest.approx(
        dtw(reference / scale, generated / scale) ** 2 / 32
    )


@given(st.integers(0, 999))
def test_many_paths_at_once_equal_each_alone(seed):
    model, rng = random_model(seed), np.random.default_rng(seed)
    splits = model.split(rng.integers(5, 40, 6), rng)
    trials, reference = model.generate_all(splits), rng.normal(size=(15, 2))
    for trial, split in zip(trials, splits, strict=True):
        np.testing.assert_allclose(trial, dense_generator(model, split)(), atol=1e-9)
    alone = [selection.dtw_cost(reference, selection.positions(trial)) for trial in trials]
    np.testing.assert_allclose(selection.Paths.of(trials).dtw_costs(reference), alone)


@pytest.mark.parametrize("site", ["US-101", "I-294"])
def test_on_real_lane_changes_the_states_are_phases_and_the_paths_can_be_driven(excerpt, site):
    model = DriverModel.fit(list(lane_change_trials(excerpt.at_sites(site))["trial"]))
    assert (hmm.STEP * model.durations[:, 1] >= 1).mean() > 0.85
    assert np.abs(model.means[:, 3]).argmax() == 1
    lateral = model.sample(100).groupby("change")["lateral"]
    assert lateral.agg(lambda y: np.abs(np.diff(y, 2)).max() / hmm.STEP**2).quantile(0.95) < 2


@pytest.mark.parametrize("shared", [False, True])
def test_training_and_alignment_equal_hmmlearns(shared):
    observed = [hmm.features(trial) for trial in passing_trials(trials=8)["trial"]]
    lengths, samples = np.array([len(each) for each in observed]), np.vstack(observed)
    samples /= samples.std(axis=0)
    chain = Chain.from_equal_parts(samples, lengths, 3, shared=shared)
    theirs = hmmlearn_model(chain, shared=shared, rounds=8).fit(samples, lengths)
    for _ in range(8):
        chain, likelihood = chain.improved(samples, lengths, shared=shared)
    assert likelihood == pytest.approx(theirs.monitor_.history[-1])
    np.testing.assert_allclose(chain.means, theirs.means_, atol=1e-5)
    np.testing.assert_allclose(chain.covariances, theirs.covars_, atol=1e-5)
    np.testing.assert_array_equal(chain.likeliest_states(samples, lengths), theirs.predict(samples, lengths))
