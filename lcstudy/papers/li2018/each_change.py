"""The preview model of Li et al. (2018) for any lane changes, without their filter for normal ones."""

import numpy as np
import pandas as pd

from lcstudy.lane_changes import is_car
from lcstudy.papers.li2018 import preview, smoothing, steering
from lcstudy.papers.li2018.bicycle import SLOWEST
from lcstudy.papers.li2018.measures import paths_of
from lcstudy.papers.li2018.steered import CAR
from lcstudy.trajectories import Trajectories

SHORTEST_SIDE = 6.0  # s of track on each side of the crossing
COLUMNS = {
    "preview": "preview_distance",
    "gain": "preview_gain",
    "gain_rate": "preview_gain_rate",
    "delay": "preview_delay",
    "rmse_offset": "preview_rmse",
}


def fit_steering(
    trajectories: Trajectories, events: pd.DataFrame, *, seed: int = 0
) -> list[dict[str, float] | str]:
    """For each event, its four factors, lateral RMSE and preview time; or why it has none.

    Each site gets its own smoothing. The events are fitted together, which is far quicker than one by one.
    """
    sample, long_enough = paths_of(trajectories, events, reach=SHORTEST_SIDE)
    cars, sites = is_car(trajectories, events), sample.events["site"]
    usable = np.flatnonzero(cars & long_enough)
    cutoffs = {
        site: smoothing.best_cutoff(trajectories.at_sites(site), seed) for site in sites[usable].unique()
    }
    too_short = f"steering needs {SHORTEST_SIDE:g} s of trusted track on each side"
    found: list[dict[str, float] | str] = [
        too_short if car else "the steering model is a car's" for car in cars
    ]
    manoeuvres = {}
    for n in usable:
        if each := steering.recover(sample.paths[n], sample.speeds[n], CAR, cutoff=cutoffs[sites[n]]):
            manoeuvres[n] = each
        else:
            found[n] = f"steering needs {SLOWEST:g} m/s, a turn and a counter-turn"
    for n, fit in zip(manoeuvres, preview.fit_all(list(manoeuvres.values())).to_dict("records"), strict=True):
        if fit["converged"] and not fit["preview_on_bound"]:
            time = {"preview_time": fit["preview"] / fit["speed"]}
            found[n] = {column: fit[name] for name, column in COLUMNS.items()} | time
        else:
            found[n] = "the preview model found no fit"
    return found
