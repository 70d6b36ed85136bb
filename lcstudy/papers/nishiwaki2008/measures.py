"""The trials that a road gives for Nishiwaki et al. (2008), and the measures behind their findings."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from lcstudy.lane_changes import is_car
from lcstudy.numerics.stats import Resampling, Result
from lcstudy.papers.nishiwaki2008.hmm_experiment import Experiment, Training, typical
from lcstudy.papers.nishiwaki2008.selection import Paths, positions
from lcstudy.papers.nishiwaki2008.trials import completed_changes, lane_change_trials, trials_of
from lcstudy.trajectories import Trajectories

FEWEST_TRIALS, MOST_TRIALS, MOST_DRIVERS = 9, 400, 6  # the first two per driver or cohort
MARGIN = 1.5  # s before and after the sideways move
OTHERS = 8  # lane changes by other vehicles that stand in for the swapped model


def ratio(table: pd.DataFrame, top: str, bottom: str, resampling: Resampling) -> Result:
    return resampling.of_values(table["track"], table[top] / table[bottom], typical)


@lru_cache(maxsize=16)
def trials_on(road: Trajectories, margin: float) -> pd.DataFrame:
    return lane_change_trials(road, margin=margin)


@lru_cache(maxsize=16)
def grouped_trials(road: Trajectories, margin: float, most: int, seed: int) -> tuple[pd.DataFrame, bool]:
    """A road's trials with their ``driver``, and whether that is a person or else the direction of the move."""
    trials = trials_on(road, margin)
    counts = trials.get("driver", pd.Series()).value_counts()
    regulars = counts.index[counts >= FEWEST_TRIALS][:MOST_DRIVERS]
    people = len(regulars) >= 2
    trials = trials[trials["driver"].isin(regulars)] if people else trials.assign(driver=trials["direction"])
    trials = trials.assign(driver=trials["driver"].astype(str), neighbours=trials["surroundings"].notna())
    trials["found"] = trials.groupby("driver")["track"].transform("size")
    # Those with neighbours come first, since only they can be used for selection.
    shuffled = trials.sample(frac=1, random_state=seed).sort_values(
        "neighbours", ascending=False, kind="stable"
    )
    used = shuffled[shuffled["found"] >= FEWEST_TRIALS].groupby("driver").head(most)
    return used.sort_index().reset_index(drop=True), people


@lru_cache(maxsize=32)
def repeat_changes(
    road: Trajectories,
    *,
    window: float = 8,
    same_direction: bool = False,
    same_lanes: bool = False,
    ordinary: bool = False,
) -> pd.DataFrame:
    """Each change that follows one by the same vehicle or driver, scored against that one and against others'.

    The others are the OTHERS nearest to the earlier change in speed, among those in its direction. Every path is
    given the speed at which the predicted change starts. The columns are ``own`` and ``other``, then the score.
    """
    events = completed_changes(road)
    if ordinary:
        events = events[is_car(road, events)]
        if "uses_acc" in road.rows:
            events = events[~road.rows["uses_acc"].fillna(False).to_numpy(bool)[events["row"]]]
    events = events.assign(start=-window / 2, end=window / 2)
    trials = trials_of(road, events)
    whole = np.array([np.isfinite(trial).all() and trial[:, 0].min() >= 1 for trial in trials], bool)
    events, trials = events[whole].reset_index(drop=True), [trials[n] for n in np.flatnonzero(whole)]
    who = events["recording"].astype(str) + " " + events["vehicle"].astype(str)
    if "driver" in road.rows:
        who = pd.Series(road.rows["driver"].to_numpy()[events["row"]]).fillna(who)
    person, speed = pd.factorize(who)[0], events["speed"].to_numpy()
    kind = events.groupby(["from_lane", "to_lane"] if same_lanes else ["direction"]).ngroup().to_numpy()

    rows = []
    for later, earlier in events.index.to_series().groupby(person).shift().dropna().astype(int).items():
        others = np.flatnonzero((person != person[later]) & (kind == kind[earlier]))
        turned = events["direction"][later] != events["direction"][earlier]
        if len(others) < OTHERS or (same_direction and turned):
            continue
        nearest = others[np.argsort(np.abs(speed[others] - speed[earlier]), kind="stable")[:OTHERS]]
        actual = trials[later]
        paths = Paths.of([trials[n] + [actual[0, 0] - trials[n][0, 0], 0] for n in (earlier, *nearest)])
        costs, errors = paths.dtw_costs(positions(actual)), paths.lateral_errors(actual[:, 1])
        rows.append([person[later], costs[0], typical(costs[1:]), errors[0], typical(errors[1:])])
    return pd.DataFrame(rows, columns=["track", "own cost", "other cost", "own error", "other error"])


def own_habits(
    road: Trajectories, resampling: Resampling, *, score: str = "cost", **choices: Any
) -> Result | None:
    pairs = repeat_changes(road, **choices)
    if choices and len(pairs) and pairs.equals(repeat_changes(road)):
        return None
    return ratio(pairs, f"other {score}", f"own {score}", resampling)


@dataclass(frozen=True)
class Analysis:
    """The primary analysis's settings. The methods named after findings are their measures."""

    seed: int = 0
    most: int = MOST_TRIALS

    def experiment(self, road: Trajectories, *, margin: float = MARGIN, **training: Any) -> Experiment:
        return _experiment(road, margin, Training(**training), self)

    def own_model(self, road: Trajectories, resampling: Resampling, **choices: Any) -> Result:
        if self.experiment(road).relative:  # cohorts are no drivers
            return {"value": np.nan, "n": 0}
        return ratio(self.experiment(road, **choices).swapped(), "swapped", "own", resampling)

    def three_phases(self, road: Trajectories, resampling: Resampling, **choices: Any) -> Result:
        phases = self.experiment(road, **choices).phases
        return resampling.of_values(phases["track"], phases["contrast"])

    def similar_path(self, road: Trajectories, resampling: Resampling, *, score: str = "cost") -> Result:
        experiment = self.experiment(road)
        return resampling.of_values(
            experiment.trials["track"], experiment.metres(experiment.best(score), score)
        )

    def close_candidate(
        self,
        road: Trajectories,
        resampling: Resampling,
        *,
        score: str = "cost",
        rival: str = "best ramp",
        **training: Any,
    ) -> Result:
        experiment = self.experiment(road, **training)
        ratios = experiment.best(score, rival) / experiment.best(score)
        return resampling.of_values(experiment.trials["track"], ratios, typical)

    def selected_follows(self, road: Trajectories, resampling: Resampling, **choices: Any) -> Result:
        table = self._selected(road, **choices)
        return resampling.of_values(table["track"], table["metres"])

    def selection_helps(self, road: Trajectories, resampling: Resampling, **choices: Any) -> Result:
        return ratio(self._selected(road, **choices), "unselected", "selected", resampling)

    def _selected(
        self,
        road: Trajectories,
        *,
        score: str = "cost",
        ties: str = "random",
        divided: bool = True,
        one_length: bool = False,
        clear: bool = False,
        **choices: Any,
    ) -> pd.DataFrame:
        experiment = self.experiment(road, **choices)
        table = experiment.selected(score=score, ties=ties, divided=divided, one_length=one_length)
        table = table.assign(metres=experiment.metres(table["selected"], score))
        return table[table["starts clear"] > 0] if clear else table


@lru_cache(maxsize=32)
def _experiment(road: Trajectories, margin: float, training: Training, analysis: Analysis) -> Experiment:
    trials, people = grouped_trials(road, margin, analysis.most, analysis.seed)
    return Experiment(trials, not people, training, analysis.seed)
