from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from lcstudy.papers.delpiano2021 import random_walk as rw
from lcstudy.papers.delpiano2021.lane_discipline import metrics

MODEL = rw.Doblog(k1=0.2, k2=1.4, p=0.3, s=0.3, u=0.02)


@given(st.floats(0.2, 1), st.floats(0.05, 0.3))
def test_ar1_solves_the_papers_equations_7_and_8(sdlp, sd_velocity):
    model = rw.AR1.matching(sdlp=sdlp, sd_velocity=sd_velocity)
    assert model.nu / np.sqrt((4 - model.k) * model.k) == pytest.approx(sdlp)
    assert 2 * model.nu / np.sqrt(4 - model.k) == pytest.approx(sd_velocity)


def test_ar1_walks_have_the_exact_metrics():
    model = rw.AR1(k=0.3, nu=0.2)
    found = metrics(*model.walk())
    assert {name: found[name] for name in rw.TARGETS} == pytest.approx(model.exact_metrics(), rel=0.01)


@pytest.mark.parametrize("model", [MODEL, MODEL.without_mixture()])
def test_doblog_walks_have_the_exact_covariance(model):
    walks = model.walk(warm_up=200)
    for lag in (0, 1, 3):
        found = np.einsum("awt,bwt->ab", walks[:, :, lag:], walks[:, :, : 100 - lag]) / (4000 * (100 - lag))
        np.testing.assert_allclose(found, MODEL.covariance(lag), rtol=0.03, atol=5e-4)


@given(st.floats(0.3, 1), st.floats(0.05, 0.2), st.floats(0.5, 3.5), st.floats(0.1, 0.9))
def test_doblog_matching_solves_the_lyapunov_equation(sdlp, sd_velocity, k2, p):
    model = rw.Doblog.matching(sdlp=sdlp, sd_velocity=sd_velocity, k2=k2, p=p, ratio=0.1)
    assert np.sqrt(np.diag(model.covariance())) == pytest.approx([sdlp, sd_velocity])


def test_calibration_recovers_the_planted_model_once_k2_is_known():
    found = rw.calibrate(metrics(*MODEL.walk(seed=7)), k2_range=(1.4, 1.4001), generations=80)
    assert found["miss"] < 0.02
    assert found[["k1", "p", "s"]].to_dict() == pytest.approx(
        {name: asdict(MODEL)[name] for name in ("k1", "p", "s")}, rel=0.15
    )


def test_lane_change_time_equals_the_critically_damped_solution():
    exact = optimize.brentq(lambda t: (1 + t / 2) * np.exp(-t / 2) - 0.25, 0, 20)
    assert rw.lane_change_time(0.25, 1, lane_width=4, vehicle_width=2) == pytest.approx(exact, abs=0.011)


def test_the_metrics_that_calibration_reports_are_those_of_its_models_walks():
    found = rw.calibrate(metrics(*MODEL.walk()), walks=200, generations=2, seed=3)
    walked = metrics(*rw.Doblog(*found[list(asdict(MODEL))]).walk(walks=200, seed=3))
    assert found[rw.TARGETS].tolist() == pytest.approx([walked[name] for name in rw.TARGETS], abs=1e-6)
