"""The measures behind what we conclude from the `contests`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lcstudy.numerics import road_noise
from lcstudy.numerics.stats import Resampling, Result
from lcstudy.papers.comparison.contests import PAPERS, Field, field_of
from lcstudy.trajectories import Trajectories

FEWEST_VEHICLES, MOST_CHANGES = 15, 400


def rank_correlation(signs: pd.DataFrame, first: str, second: str, resampling: Resampling) -> Result:
    from scipy.stats import rankdata  # slow to import

    both = signs[["track", first, second]].dropna()
    if both["track"].nunique() < 10:
        return {"value": np.nan, "n": both["track"].nunique()}
    return resampling.of_values(
        both["track"], both[[first, second]], lambda rows: np.corrcoef(rankdata(rows, axis=0).T)[0, 1]
    )


@dataclass(frozen=True)
class Analysis:
    """The primary analysis's settings. The methods named after findings are their measures."""

    roads: tuple[Trajectories, ...]
    seed: int = 0
    most: int = MOST_CHANGES

    def field(self, road: Trajectories) -> Field | None:
        """None if the road has too few lane changes."""
        field = self._field(road)
        return field if field.events["track"].nunique() >= FEWEST_VEHICLES else None

    def teacher(self, road: Trajectories) -> Field | None:
        """Another road to learn from: one at the same site if there is one, or else that with most lane changes."""
        fields = [field for other in self.roads if other is not road and (field := self.field(other))]
        return max(
            fields,
            key=lambda each: (each.road.sites.keys() == road.sites.keys(), len(each.events)),
            default=None,
        )

    def describes_better(self, road: Trajectories, resampling: Resampling, **choices: Any) -> Result:
        if not (field := self.field(road)):
            return self._thin(road)
        return field.describe(["quintic", *PAPERS], **choices).gain(PAPERS, "quintic", resampling)

    def shared_shape(self, road: Trajectories, resampling: Resampling, **choices: Any) -> Result:
        if not (field := self.field(road)):
            return self._thin(road)
        return field.describe(["quintic", *PAPERS], **choices).shared_gain(PAPERS, "quintic", resampling)

    def predicts_better(self, road: Trajectories, resampling: Resampling, **choices: Any) -> Result:
        field = self.field(road)
        return field.predict(**choices).gain(PAPERS, "mean curve", resampling) if field else self._thin(road)

    def shape_matters(self, road: Trajectories, resampling: Resampling, **choices: Any) -> Result:
        field = self.field(road)
        return field.predict(**choices).gain(PAPERS, "exponential", resampling) if field else self._thin(road)

    def carries_over(
        self,
        road: Trajectories,
        resampling: Resampling,
        *,
        alike: bool = True,
        relevel: bool = True,
        **choices: Any,
    ) -> Result | None:
        """The rise (%) in the papers' models' mean error when they learn from another road.

        With ``alike``, a moving average that only one of the two roads has been through is applied to the other.
        With ``relevel``, one number is still learned on this road: where its changes are, on average, at the horizon.
        """
        field, teacher = self.field(road), self.teacher(road)
        if not (field and teacher):
            return {"value": np.nan, "n": 0}
        if alike:
            here, there = (road_noise.moving_average_of(each.road) for each in (field, teacher))
            if bool(here) != bool(there):
                field, teacher = field.averaged(there), teacher.averaged(here)
            elif not relevel:
                return None
        both = field.predict(teacher=teacher, relevel=relevel, **choices), field.predict(**choices)
        errors = [each.errors[PAPERS].mean(axis=1) for each in both]
        return resampling.of_values(
            field.events["track"],
            np.column_stack(errors),
            lambda rows: 100 * (np.divide(*rows.sum(axis=0)) - 1),
        )

    def same_drivers(
        self, road: Trajectories, resampling: Resampling, *, sign: str = "steepness", gap: str = "smaller_gap"
    ) -> Result:
        """The rank correlation of an abrupt path with a small gap."""
        if not (field := self.field(road)):
            return self._thin(road)
        signs = field.quick_signs if sign in field.quick_signs else field.signs
        signs = signs.assign(steepness=-signs["steepness"])  # now small is aggressive for all
        return rank_correlation(signs, sign, gap, resampling)

    def _thin(self, road: Trajectories) -> Result:
        return {"value": np.nan, "n": self._field(road).events["track"].nunique()}

    def _field(self, road: Trajectories) -> Field:
        """The smoothing is chosen once for each site."""
        site = next((each for each in self.roads if each.sites.keys() == road.sites.keys()), road)
        return field_of(road, self.seed, self.most, site)
