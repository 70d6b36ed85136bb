"""The pairwise DTW matrix against three libraries, all on every core."""

import joblib
import numpy as np
from aeon.distances import dtw_pairwise_distance
from dtaidistance import dtw
from timing import report, timed
from tslearn.metrics import cdist_dtw

from lcstudy.methods.dtw import pairwise_dtw
from lcstudy.simulate.gap_styles import unstructured_gaps

# aeon and tslearn offer only squared cost for a whole matrix, which is the same amount of work.
PEERS = {
    "dtaidistance": lambda series: dtw.distance_matrix_fast(series, inner_dist="euclidean"),
    "aeon": lambda series: dtw_pairwise_distance(series, n_jobs=joblib.cpu_count()),
    "tslearn": lambda series: cdist_dtw(series, n_jobs=-1),
}

if __name__ == "__main__":
    peers = PEERS
    for count in (477, 4770):
        series = unstructured_gaps(count)[0]
        for function in (pairwise_dtw, *peers.values()):
            function(series[:8])  # compile
        ours, seconds = timed(lambda series=series: pairwise_dtw(series), repeats=9 if count < 1000 else 2)
        runs = {name: timed(lambda peer=peer, series=series: peer(series)) for name, peer in peers.items()}
        if "dtaidistance" in runs:
            np.testing.assert_allclose(ours, runs["dtaidistance"][0], atol=1e-9)
        times = {name: each for name, (_, each) in runs.items()}
        detail = ", ".join(f"{name} {each / seconds:.0f}x" for name, each in times.items())
        report(
            f"DTW, {count:,} series: times faster than the best peer",
            min(times.values()) / seconds,
            at_least=15,
            detail=detail,
        )
        # A hundred times the work would take the slower peers many minutes.
        peers = {name: peers[name] for name in times if times[name] < 1.5 * min(times.values())}
