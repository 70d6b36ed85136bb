"""Affinity propagation of lane changes, after Zhang, Talebpour, Mahmassani and Hamdar (2025).

A set of lane changes is an array shaped (2, events, samples): the lead series, then the lag series.
"""

import warnings
from collections.abc import Callable, Iterable

import joblib
import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist, squareform
from sklearn.cluster import affinity_propagation
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import calinski_harabasz_score, silhouette_score

from lcstudy.methods.dtw import pairwise_dtw

MOST_EVENTS = 3000  # each core holds about six square matrices, and makes thousands of passes over them
AS_PRINTED, DAMPED = (0.5, 200), (0.9, 1000)  # damping and most iterations
LEAD_LIMITS, LAG_LIMITS = (4.0, 8.0), (2.5, 7.5)  # s; the paper's
MATCHING = 1.0  # m/s; ours, since the paper says only "close to zero"
DISTANCES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "DTW": pairwise_dtw,
    "Euclidean": lambda series: squareform(pdist(series)),
    "window mean": lambda series: squareform(pdist(series.mean(axis=1, keepdims=True))),
}


def similarity(series: np.ndarray, distance: str = "DTW") -> np.ndarray:
    """Equations 16 and 17: minus the sum of the squared lead and lag distances."""
    if series.shape[1] > MOST_EVENTS:
        raise ValueError(
            f"{series.shape[1]:,} lane changes are over the limit of {MOST_EVENTS:,}; cluster a sample"
        )
    lead, lag = map(DISTANCES[distance], series)
    return -(lead**2) - lag**2


def cluster(
    similarities: np.ndarray, k: float, *, settings: tuple[float, int] = AS_PRINTED, seed: int = 0
) -> np.ndarray | None:
    """Labels, from 0 for the largest cluster, with ``k`` times the median similarity as the preference.

    The result is None if the messages did not converge, where scikit-learn would still return labels.
    """
    preference = k * np.median(similarities[np.triu_indices(len(similarities), 1)])
    damping, iterations = settings
    with warnings.catch_warnings():
        warnings.simplefilter("error", ConvergenceWarning)
        warnings.filterwarnings("ignore", message="All samples have mutually equal")
        try:
            # With slow damping, "every point for itself" can last 15 rounds and pass for convergence.
            patience = round(15 * (1 - AS_PRINTED[0]) / (1 - damping))
            _, labels = affinity_propagation(
                similarities,
                preference=preference,
                damping=damping,
                max_iter=iterations,
                convergence_iter=patience,
                random_state=seed,
            )
        except ConvergenceWarning:
            return None
    return np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]


def sweep(
    series: np.ndarray,
    similarities: np.ndarray,
    ks: Iterable[int] = range(1, 61),
    *,
    settings: tuple[float, int] = AS_PRINTED,
    seed: int = 0,
) -> pd.DataFrame:
    """Cluster at each ``k``, on every core: converged, clusters, silhouette, calinski_harabasz and labels.

    The silhouette (Equation 20) uses the root of minus the similarity. Calinski-Harabasz (Equations 21
    to 23) needs points and not distances, so it takes each lane change's two series end to end.
    """
    ks = list(ks)
    parallel = joblib.Parallel(-1 if len(similarities) > 100 else 1)
    found = parallel(joblib.delayed(cluster)(similarities, k, settings=settings, seed=seed) for k in ks)
    distances, points, rows = np.sqrt(-similarities), np.hstack(list(series)), []
    for labels in found:
        count = np.nan if labels is None else labels.max() + 1
        scores = [np.nan, np.nan]
        if 1 < count < len(points):
            scores = [
                silhouette_score(distances, labels, metric="precomputed"),
                calinski_harabasz_score(points, labels),
            ]
        rows.append([labels is not None, count, *scores, labels])
    return pd.DataFrame(
        rows, pd.Index(ks, name="k"), ["converged", "clusters", "silhouette", "calinski_harabasz", "labels"]
    )


def best_k(swept: pd.DataFrame) -> int | None:
    """The ``k`` with the largest sum of the two scores, each as a share of its best; the least on a tie."""
    scores = swept[["silhouette", "calinski_harabasz"]].dropna()
    return int((scores / scores.abs().max()).sum(axis=1).round(9).idxmax()) if len(scores) else None


def gap_style(lead: float, lag: float) -> str:
    """A cluster's name from its typical gaps in seconds, by the paper's thresholds.

    >>> gap_style(5.0, 1.0)
    'neutral lead, aggressive lag'
    """
    names = ["aggressive", "neutral", "cautious"]
    return f"{names[np.searchsorted(LEAD_LIMITS, lead)]} lead, {names[np.searchsorted(LAG_LIMITS, lag)]} lag"


def speed_style(lead: float, lag: float) -> str:
    """A cluster's name from its typical relative speeds in m/s.

    >>> speed_style(-2.0, 3.0), speed_style(0.2, 0.5), speed_style(2.0, -1.5), speed_style(4.0, 4.0)
    ('overtaking', 'speed-matching', 'being overtaken', 'mixed')
    """
    if max(abs(lead), abs(lag)) <= MATCHING:
        return "speed-matching"
    return "overtaking" if lead < 0 < lag else "being overtaken" if lag < 0 < lead else "mixed"
