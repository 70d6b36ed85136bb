"""Slow, plain versions of the hot loops, for the tests and the benchmarks to compare against."""

import warnings

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import block_diag

from lcstudy.papers.li2018.steering import STEP
from lcstudy.papers.nishiwaki2008.baum_welch import PRIOR


def steer_by_solve_ivp(vehicle, speed, factors, start, samples, *, rtol=1e-4):
    """The delayed loop in one solve_ivp call. The delay is a chain of two second-order Pade filters."""
    a, b = vehicle.matrices(speed)
    half = max(factors.delay, 1e-3) / 2

    def heading_error(state):
        terms = np.clip([factors.preview * state[1] / (2 * speed), state[3] / factors.preview], -1, 1)
        return -np.arcsin(terms).sum() - state[2]

    def derivative(time, state):
        seen, filters = heading_error(state), []
        for position, velocity in state[5:].reshape(2, 2):
            filters += [velocity, 12 / half**2 * (seen - position) - 6 / half * velocity]
            seen = seen - half * velocity
        return [*(a @ state[:4] + b * state[4]), min(factors.gain, factors.gain_rate * time) * seen, *filters]

    time, first = STEP * np.arange(samples), [*start, *[heading_error(start), 0] * 2]
    run = solve_ivp(derivative, time[[0, -1]], first, "LSODA", time, rtol=rtol, atol=rtol * 1e-3)
    return np.column_stack([run.y[:5].T, [derivative(*each)[4] for each in zip(run.t, run.y.T, strict=True)]])


def errors_by_solve_ivp(manoeuvre):
    span, states = manoeuvre.span, manoeuvre.states[manoeuvre.span]
    seen = np.column_stack(
        [states[:, 3], manoeuvre.velocity[span], states[:, 4], manoeuvre.steering_rate[span]]
    )
    to_velocity = manoeuvre.vehicle.matrices(manoeuvre.speed)[0][3]

    def errors(factors):
        run = steer_by_solve_ivp(manoeuvre.vehicle, manoeuvre.speed, factors, states[0], len(states))
        model = np.column_stack([run[:, 3], run[:, :4] @ to_velocity, run[:, 4], run[:, 5]])
        return np.sqrt(np.mean((model - seen) ** 2, axis=0))

    return errors


def dense_generator(model, durations):
    """Equation 7 with every matrix written out. Returns the solve, so that the set-up is not timed."""
    states = np.repeat(range(3), durations)
    count = len(states)
    delta = (np.eye(count, k=1) - np.eye(count, k=-1)) / 2
    operators, rows, means, precisions = [np.eye(count), delta, delta @ delta], [], [], []
    for n, state in enumerate(states):
        orders = 1 + min(n, count - 1 - n, 2)
        rows.append(np.kron([operator[n] for operator in operators[:orders]], np.eye(2)))
        means.append(model.means[state, : 2 * orders])
        precisions.append(np.linalg.inv(model.covariances[state, : 2 * orders, : 2 * orders]))
    window, mean, precision = np.vstack(rows), np.concatenate(means), block_diag(*precisions)

    def solve():
        weighted = window.T @ precision
        return np.linalg.solve(weighted @ window, weighted @ mean).reshape(-1, 2)

    return solve


def sklearn_affinity(similarities, preference, *, damping, rounds, patience):
    """scikit-learn's labels, or None where it warns that it has not converged."""
    from sklearn.cluster import affinity_propagation
    from sklearn.exceptions import ConvergenceWarning

    settings = {"damping": damping, "max_iter": rounds, "convergence_iter": patience, "random_state": 0}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        labels = affinity_propagation(similarities, preference=preference, **settings)[1]
    return None if any(each.category is ConvergenceWarning for each in caught) else labels


def hmmlearn_model(chain, *, shared, rounds):
    """hmmlearn's model, set to start from ``chain`` and to make so many rounds."""
    from hmmlearn.hmm import GaussianHMM

    states, prior = len(chain.means), PRIOR * np.eye(chain.means.shape[1])
    settings = {"covars_prior": prior, "n_iter": rounds, "tol": -np.inf, "params": "tmc", "init_params": ""}
    model = GaussianHMM(states, "tied" if shared else "full", **settings)
    model.startprob_ = np.eye(states)[0]
    model.transmat_ = np.diag(1 - chain.leave) + np.diag(chain.leave[:-1], 1)
    model.means_, model.covars_ = chain.means, chain.covariances[0] if shared else chain.covariances
    return model
