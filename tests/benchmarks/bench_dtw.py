"""The pairwise DTW matrix against three libraries, all on every core, on I-294's gaps if they are at hand."""

import warnings
from contextlib import suppress

import joblib
import numpy as np
from aeon.distances import dtw_pairwise_distance
from timing import report, timed
from tslearn.metrics import cdist_dtw

from lcstudy import load
from lcstudy.numerics.dtw import pairwise_dtw
from lcstudy.papers.zhang2025.gap_styles import unstructured_gaps
from lcstudy.papers.zhang2025.gaps import printed_series

# aeon and tslearn offer only squared cost for a whole matrix, which is the same amount of work.
PEERS = {
    "aeon": lambda series: dtw_pairwise_distance(series, n_jobs=joblib.cpu_count()),
    "tslearn": lambda series: cdist_dtw(series, n_jobs=-1),
}
with suppress(ModuleNotFoundError):  # it has no wheel for Linux on Arm
    from dtaidistance import dtw

    PEERS["dtaidistance"] = lambda series: dtw.distance_matrix_fast(series, inner_dist="euclidean")

if __name__ == "__main__":
    warnings.filterwarnings("ignore", "unsafe cast")  # aeon's
    data = load()
    real = "I-294" in data.sites
    series = printed_series(data.at_sites("I-294")).gaps[0].copy() if real else unstructured_gaps(477)[0]
    for function in (pairwise_dtw, *PEERS.values()):
        function(series[:8])  # compile
    ours, seconds = timed(lambda: pairwise_dtw(series), repeats=9)
    runs = {
        name: timed(lambda peer=peer: peer(series), repeats=1 if name == "tslearn" else 3)
        for name, peer in PEERS.items()
    }
    if "dtaidistance" in runs:
        np.testing.assert_allclose(ours, runs["dtaidistance"][0], atol=1e-9)
    times = {name: each for name, (_, each) in runs.items()}
    report(
        f"DTW, {len(series)} {'real' if real else 'simulated'} series: times faster than the best peer",
        min(times.values()) / seconds,
        at_least=30,
        detail=", ".join(f"{name} {each / seconds:.0f}x" for name, each in times.items()),
    )
