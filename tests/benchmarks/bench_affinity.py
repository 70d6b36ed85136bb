"""The paper's sweep of 60 preferences, on the real I-294 gaps if they are there, against scikit-learn."""

import joblib
import numpy as np
from timing import report, timed

from lcstudy import datasets
from lcstudy.papers.zhang2025.affinity import affinity_labels
from lcstudy.papers.zhang2025.clustering import similarity
from lcstudy.papers.zhang2025.gap_styles import unstructured_gaps
from lcstudy.papers.zhang2025.gaps import printed_series

if __name__ == "__main__":
    from peers import sklearn_affinity

    data = datasets.load()
    real = "I-294" in data.sites and not data.simulated
    matrix = similarity(printed_series(data.at_sites("I-294")).gaps if real else unstructured_gaps())
    name = f"affinity sweep, {len(matrix)} {'real' if real else 'simulated'} gaps"

    def sweep(method, cores, prefer=None):
        jobs = (
            joblib.delayed(method)(matrix, k * median, damping=0.5, rounds=200, patience=15)
            for k in range(1, 61)
        )
        return joblib.Parallel(cores, prefer=prefer)(jobs)

    median = np.median(matrix)
    sweep(affinity_labels, 1), sweep(sklearn_affinity, 2)  # compile, and start the workers
    ours, one = timed(lambda: sweep(affinity_labels, 1))
    theirs, peer_one = timed(lambda: sweep(sklearn_affinity, 1))
    _, two = timed(lambda: sweep(affinity_labels, 2, "threads"))
    _, peer_two = timed(lambda: sweep(sklearn_affinity, 2))
    report(f"{name}: times faster, one core each", peer_one / one, at_least=8)
    report(f"{name}: times faster, two cores each", peer_two / two, at_least=8)
    report(f"{name}: times faster on two cores than a plain loop", peer_one / two, at_least=8)
    report(f"{name}: runs with the same result", sum(map(np.array_equal, ours, theirs)), at_least=60)
