"""Affinity propagation of lane changes, after Zhang, Talebpour, Mahmassani and Hamdar (2025).

A set of lane changes is an array shaped (2, events, samples): the lead series, then the lag series.
"""

from collections.abc import Callable, Iterable

import joblib
import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist, squareform
from sklearn.metrics import calinski_harabasz_score, silhouette_samples

from lcstudy.cache import remembered
from lcstudy.numerics.dtw import pairwise_dtw
from lcstudy.papers.zhang2025.affinity import affinity_labels

MOST_EVENTS = 3000  # each core holds about four square matrices, and makes thousands of passes over them
AS_PRINTED, DAMPED = (0.5, 200), (0.9, 1000)  # damping and most iterations
LEAD_LIMITS, LAG_LIMITS = (4.0, 8.0), (2.5, 7.5)  # s; the paper's
# Lead and lag gap (s) at the heart of each cluster in the paper's Figure 10, read by eye.
GAP_CENTRES = np.array([[1.3, 1.4], [5.3, 1.6], [13.0, 2.0], [1.5, 4.8], [1.7, 12.5]])
MATCHING = 1.0  # m/s; ours, since the paper says only "close to zero"
DISTANCES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "DTW": pairwise_dtw,
    "Euclidean": lambda series: squareform(pdist(series)),
    "window mean": lambda series: squareform(pdist(series.mean(axis=1, keepdims=True))),
}


@remembered
def similarity(series: np.ndarray, distance: str = "DTW") -> np.ndarray:
    """Equations 16 and 17: minus the sum of the squared lead and lag distances."""
    if series.shape[1] > MOST_EVENTS:
        raise ValueError(
            f"{series.shape[1]:,} lane changes are over the limit of {MOST_EVENTS:,}; cluster a sample"
        )
    # Rounded, since the last bit of an input can change which runs converge, and differs between machines.
    lead, lag = map(DISTANCES[distance], series.round(6))
    return -(lead**2) - lag**2


@remembered
def cluster(
    similarities: np.ndarray, k: float, *, settings: tuple[float, int] = AS_PRINTED, seed: int = 0
) -> np.ndarray | None:
    """Labels, from 0 for the largest cluster, with ``k`` times the median similarity as the preference.

    The result is None if the messages did not converge.
    """
    return _cluster(similarities, k * _median(similarities), settings, seed)


@remembered
def into(similarities: np.ndarray, clusters: int, *, seed: int = 0) -> np.ndarray | None:
    """`cluster`, heavily damped, at a ``k`` that gives this many clusters; None if ten bisections find none."""
    (low, high), median = np.log([0.2, len(similarities)]), _median(similarities)
    for _ in range(10):
        middle = (low + high) / 2
        labels = _cluster(similarities, np.exp(middle) * median, DAMPED, seed)
        if labels is not None and labels.max() + 1 == clusters:
            return labels
        low, high = (middle, high) if labels is not None and labels.max() + 1 > clusters else (low, middle)
    return None


def nearest_centre(series: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """The row of ``centres`` that is most similar by Equation 16. DTW to a steady series needs no warping."""
    distances = [np.abs(series - centre[:, None, None]).sum(axis=2) for centre in centres]
    return np.square(distances).sum(axis=1).round(6).argmin(axis=0)


def _median(similarities: np.ndarray) -> float:
    return float(np.median(squareform(similarities, checks=False)))


def _cluster(
    similarities: np.ndarray, preference: float, settings: tuple[float, int], seed: int
) -> np.ndarray | None:
    damping, rounds = settings
    # With slow damping, "every point for itself" can last 15 rounds and pass for convergence.
    patience = round(15 * (1 - AS_PRINTED[0]) / (1 - damping))
    labels = affinity_labels(
        similarities, preference, damping=damping, rounds=rounds, patience=patience, seed=seed
    )
    if labels is None:
        return None
    by_size = np.argsort(-np.bincount(labels), kind="stable")
    return np.argsort(by_size, kind="stable")[labels]


def silhouettes(distances: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Equation 20's term for each point; NaN if there is only one cluster, or one for each point."""
    if not 0 < labels.max() < len(labels) - 1:
        return np.full(len(labels), np.nan)
    return silhouette_samples(distances, labels, metric="precomputed")


@remembered
def sweep(
    series: np.ndarray,
    similarities: np.ndarray,
    ks: Iterable[int] = range(1, 61),
    *,
    settings: tuple[float, int] = AS_PRINTED,
    seed: int = 0,
    as_paper: bool = False,
) -> pd.DataFrame:
    """Cluster at each ``k``, on every core: converged, clusters, silhouette, calinski_harabasz and labels.

    The silhouette (Equation 20) uses the root of minus the similarity, and Calinski-Harabasz (Equations 21 to 23)
    takes each lane change's two series end to end. ``as_paper`` gives both the similarity matrix, as the paper
    says it did: the silhouette takes minus its entries for distances, and Calinski-Harabasz its rows for points.
    """
    ks, median = list(ks), _median(similarities)
    found = joblib.Parallel(-1, prefer="threads")(
        joblib.delayed(_cluster)(similarities, k * median, settings, seed) for k in ks
    )
    distances, points = (
        (-similarities, similarities) if as_paper else (np.sqrt(-similarities), np.hstack(list(series)))
    )
    rows, scores = [], {b"": [np.nan] * 3}
    for labels in found:
        key = b"" if labels is None else labels.tobytes()  # many k give the same clusters
        if key not in scores:
            silhouette = silhouettes(distances, labels).mean()
            spread = np.nan if np.isnan(silhouette) else calinski_harabasz_score(points, labels)
            scores[key] = [labels.max() + 1, silhouette, spread]
        rows.append([labels is not None, *scores[key], labels])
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


def speed_style(lead: float, lag: float, *, matching: float = MATCHING) -> str:
    """A cluster's name from its typical relative speeds in m/s.

    >>> speed_style(-2.0, 3.0), speed_style(0.2, 0.5), speed_style(2.0, -1.5), speed_style(4.0, 4.0)
    ('overtaking', 'speed-matching', 'being overtaken', 'mixed')
    """
    if max(abs(lead), abs(lag)) <= matching:
        return "speed-matching"
    return "overtaking" if lead < 0 < lag else "being overtaken" if lag < 0 < lead else "mixed"
