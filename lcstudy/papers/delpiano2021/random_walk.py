"""Random-walk models of lane keeping and their calibration, after Delpiano (2021)."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy import linalg, optimize, signal, special

from lcstudy.cache import remembered
from lcstudy.numerics.jit import compiled
from lcstudy.papers.delpiano2021.lane_discipline import STEP, ZERO_VELOCITY

WALKS, WARM_UP, STEPS = 4000, 50, 100  # the paper's simulation protocol
TARGETS = ["sdlp", "sd_velocity", "mean_log_speed", "sd_log_speed"]
CLOSE_ENOUGH = 0.01  # a relative miss below the sampling error of the walks


@dataclass(frozen=True)
class AR1:
    """Equation 4: ``v = -k x + ξ``, with ``ξ`` normal. ``k`` is in 1/s and ``nu``, its SD, in m/s."""

    k: float
    nu: float

    @classmethod
    def matching(cls, *, sdlp: float, sd_velocity: float) -> "AR1":
        """Solve Equations 7 and 8 for the model with these standard deviations.

        >>> round(AR1.matching(sdlp=0.5, sd_velocity=0.1).k, 6)
        0.01
        """
        k = STEP / 2 * (sd_velocity / sdlp) ** 2
        return cls(k, sd_velocity * np.sqrt(1 - k * STEP / 2))

    def exact_metrics(self) -> dict[str, float]:
        """The four target metrics in the stationary state."""
        sd_velocity = self.nu / np.sqrt(1 - self.k * STEP / 2)
        return {
            "sdlp": sd_velocity * np.sqrt(STEP / (2 * self.k)),
            "sd_velocity": sd_velocity,
            # For a standard normal Z, ln|Z| has mean -(euler + ln 2) / 2 and variance π² / 8.
            "mean_log_speed": np.log10(sd_velocity) - (np.euler_gamma + np.log(2)) / (2 * np.log(10)),
            "sd_log_speed": np.pi / (np.sqrt(8) * np.log(10)),
        }

    def walk(
        self, *, walks: int = WALKS, steps: int = STEPS, warm_up: int = WARM_UP, seed: int = 0
    ) -> np.ndarray:
        """Positions and velocities, shaped (2, walks, steps), of walks that start at the lane's centre."""
        noise = np.random.default_rng(seed).normal(0, self.nu, (walks, warm_up + steps))
        position = signal.lfilter([0, STEP], [1, self.k * STEP - 1], noise)
        return np.stack([position, noise - self.k * position])[:, :, warm_up:]


@dataclass(frozen=True)
class Doblog:
    """The second Equation 9: ``a = -k1 x - k2 v + λ``, stepped by explicit Euler.

    ``λ`` is logistic with scale ``s`` (m/s²) with probability ``p``, and with scale ``u`` otherwise.
    ``k1`` is in 1/s² and ``k2`` in 1/s.
    """

    k1: float
    k2: float
    p: float
    s: float
    u: float

    @classmethod
    def matching(cls, *, sdlp: float, sd_velocity: float, k2: float, p: float, ratio: float) -> "Doblog":
        """The model with these stationary standard deviations, where ``ratio`` is ``u / s``.

        In the stationary state cov(x, v) = -var(v) dt / 2, and that fixes ``k1`` and the noise.
        """
        x2, v2, kept = sdlp**2, sd_velocity**2, 1 - k2 * STEP
        k1 = v2 * (1 - k2 * STEP / 2) / (x2 - v2 * STEP**2 / 2)
        variance = v2 * (1 - kept**2) / STEP**2 - k1**2 * x2 - k1 * kept * v2
        s = np.sqrt(3 * max(variance, 0) / (p + (1 - p) * ratio**2)) / np.pi
        return cls(k1, k2, p, s, ratio * s)

    @property
    def noise_variance(self) -> float:
        return np.pi**2 / 3 * (self.p * self.s**2 + (1 - self.p) * self.u**2)

    def without_mixture(self) -> "Doblog":
        """The plain second-order model: the same force, and one logistic term of the same variance."""
        scale = np.sqrt(3 * self.noise_variance) / np.pi
        return Doblog(self.k1, self.k2, 1.0, scale, scale)

    def covariance(self, lag: int = 0) -> np.ndarray:
        """The exact stationary covariance of (x, v) with (x, v) ``lag`` steps earlier."""
        transition = np.array([[1, STEP], [-self.k1 * STEP, 1 - self.k2 * STEP]])
        stationary = linalg.solve_discrete_lyapunov(transition, np.diag([0, self.noise_variance * STEP**2]))
        return np.linalg.matrix_power(transition, lag) @ stationary

    def walk(
        self, *, walks: int = WALKS, steps: int = STEPS, warm_up: int = WARM_UP, seed: int = 0
    ) -> np.ndarray:
        """Positions and velocities, shaped (2, walks, steps), of walks that start at rest at the centre."""
        choices, noise = _draws(walks, warm_up + steps, seed)
        model, state, path = (
            tuple(map(float, astuple(self))),
            np.zeros((2, walks)),
            np.empty((2, steps, walks)),
        )
        for t in range(warm_up + steps):
            if t >= warm_up:
                path[:, t - warm_up] = state
            _step(model, STEP, state[0], state[1], choices[t], noise[t])
        return path.transpose(0, 2, 1)


@remembered
def calibrate(
    targets: Mapping[str, float],
    *,
    k2_range: tuple[float, float] = (0.5, 3.5),
    walks: int = 1000,
    generations: int = 50,
    seed: int = 0,
) -> pd.Series:
    """Search by NSGA-II for the doblog model that has the four TARGETS metrics.

    Returns the five parameters, the four metrics and ``miss``, the worst relative error of the four,
    for the member of the last generation whose miss is least. Every candidate meets the same random
    draws, so that differences between candidates are not noise.
    """
    from pymoo.optimize import minimize  # slow to import, and the simulator does without it
    from pymoo.problems.functional import FunctionalProblem

    from lcstudy.papers.delpiano2021.nsga2 import repeatable_nsga2

    draws, wanted = _draws(walks, WARM_UP + STEPS, seed), np.array([targets[name] for name in TARGETS])
    # The genes are the arguments of `Doblog.matching`. Each then moves one objective or two, where
    # the five parameters each move all four and the search stalls.
    box = {
        "sdlp": (0.9 * wanted[0], 1.4 * wanted[0]),
        "sd_velocity": (0.95 * wanted[1], 1.05 * wanted[1]),
        "k2": k2_range,
        "p": (0.05, 0.95),
        "ratio": (0.005, 1.0),
    }

    room = np.empty((STEPS, walks))

    @cache
    def measure(*log_genes: float) -> dict[str, float]:
        model = Doblog.matching(**dict(zip(box, np.exp(log_genes), strict=True)))
        found = _target_metrics(model, draws, room)
        # Rounded, so that the last bit of a logarithm cannot steer the search differently elsewhere.
        values = np.round(found, 7)
        miss = np.nan_to_num(np.abs(values / wanted - 1), nan=1e9).max()
        return vars(model) | dict(zip(TARGETS, values, strict=True)) | {"miss": miss}

    low, high = np.log(list(box.values())).T
    objectives = [lambda x, name=name: abs(measure(*x)[name] - targets[name]) for name in TARGETS]
    # Unconstrained, NSGA-II spreads out over candidates that match one metric and miss the other three.
    near = [lambda x: measure(*x)["miss"] - CLOSE_ENOUGH]
    problem = FunctionalProblem(len(box), objectives, constr_ieq=near, xl=low, xu=high)
    last = minimize(problem, repeatable_nsga2(30), ("n_gen", generations), seed=seed).pop.get("X")
    return pd.Series(min((measure(*x) for x in last), key=lambda found: found["miss"]))


def fit_force(samples: pd.DataFrame) -> dict[str, float]:
    """``k1`` and ``k2`` by regressing acceleration on position and velocity together."""
    design = np.column_stack([samples["position"], samples["velocity"], np.ones(len(samples))])
    k1, k2, _ = -np.linalg.lstsq(design.T @ design, design.T @ samples["acceleration"].to_numpy())[0]
    return {"k1": k1, "k2": k2}


def fit_doblog(samples: pd.DataFrame) -> Doblog:
    """Estimate the model from observed steps: the force by regression, then the mixture by likelihood."""
    force = fit_force(samples)
    residual = samples["acceleration"] + force["k1"] * samples["position"] + force["k2"] * samples["velocity"]
    # The likelihood depends on the residuals only through their distribution, which quantiles summarise.
    size = np.abs(np.quantile(residual - residual.mean(), (np.arange(4000) + 0.5) / 4000))

    def cost(x: np.ndarray) -> float:
        weights, scales = special.expit([x[0], -x[0]]), np.exp(x[1:])[:, None]
        logistic = -size / scales - 2 * np.log1p(np.exp(-size / scales)) - np.log(scales)
        return -special.logsumexp(logistic, b=weights[:, None], axis=0).mean()

    start = np.log(max(size.mean(), 1e-6))
    bounds = [(-6, 6), (start - 9, start + 4), (start - 9, start + 4)]
    x = optimize.minimize(cost, [0, start, start - 2], bounds=bounds, tol=1e-12).x
    (s, p), (u, _) = sorted(zip(np.exp(x[1:]), special.expit([x[0], -x[0]]), strict=True), reverse=True)
    return Doblog(*map(float, (force["k1"], force["k2"], p, s, u)))


def lane_change_time(
    k1: float, k2: float, *, lane_width: float = 3.6576, vehicle_width: float = 1.8
) -> float:
    """Seconds until the force of Equation 1 alone brings a vehicle's side onto the next lane's centre line.

    The result is infinite if that takes over ten minutes.
    """
    time = np.linspace(0, 600, 60_001)
    _, left_to_go = signal.impulse(([lane_width, lane_width * k2], [1, k2, k1]), T=time)
    arrived = left_to_go <= vehicle_width / 2
    return float(time[arrived.argmax()]) if arrived.any() else np.inf


def _draws(walks: int, steps: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(seed)
    return rng.random((steps, walks)), rng.logistic(size=(steps, walks))


def _target_metrics(model: Doblog, draws: tuple[np.ndarray, np.ndarray], speeds: np.ndarray) -> list[float]:
    """The TARGETS of `lane_discipline.metrics` for `Doblog.walk`, without storing the walks. ``speeds`` is scratch."""
    sdlp, sd_velocity = _spreads(tuple(vars(model).values()), STEP, *draws, speeds)
    logs = speeds.ravel() if speeds.min() > ZERO_VELOCITY else speeds[speeds > ZERO_VELOCITY]
    if not len(logs):
        return [sdlp, sd_velocity, np.nan, np.nan]
    mean = np.log10(logs, out=logs).mean()
    return [sdlp, sd_velocity, mean, np.sqrt(max(logs @ logs / len(logs) - mean**2, 0))]


@compiled()
def _step(
    model: tuple[float, ...], step: float, x: np.ndarray, v: np.ndarray, choice: np.ndarray, noise: np.ndarray
) -> None:
    k1, k2, p, s, u = model
    for i in range(len(x)):
        acceleration = -k1 * x[i] - k2 * v[i] + noise[i] * (s if choice[i] < p else u)
        x[i] += step * v[i]
        v[i] += step * acceleration


@compiled(fastmath={"reassoc"})
def _spreads(
    model: tuple[float, ...], step: float, choices: np.ndarray, noise: np.ndarray, speeds: np.ndarray
) -> tuple[float, float]:
    """The SDs of position and velocity over the last steps, as many as ``speeds`` has rows. It gets each step's."""
    steps, walks = noise.shape
    x, v, first = np.zeros(walks), np.zeros(walks), steps - len(speeds)
    sum_x = sum_xx = sum_v = sum_vv = 0.0
    for t in range(steps):
        for i in range(walks if t >= first else 0):
            sum_x, sum_xx, sum_v, sum_vv = sum_x + x[i], sum_xx + x[i] ** 2, sum_v + v[i], sum_vv + v[i] ** 2
            speeds[t - first, i] = abs(v[i])
        _step(model, step, x, v, choices[t], noise[t])
    count = speeds.size
    return np.sqrt(sum_xx / count - (sum_x / count) ** 2), np.sqrt(sum_vv / count - (sum_v / count) ** 2)
