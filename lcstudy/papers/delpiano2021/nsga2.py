"""pymoo's NSGA-II, made to take the same course on every processor.

pymoo picks survivors with numpy's default sort, which orders ties by the processor's vector instructions. Ties are
the rule, since every end of a front has an infinite crowding distance.
"""

from typing import Any

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding


class StableSurvival(RankAndCrowding):
    """The usual order: feasible first, then by front, then least crowded. Of equals, the older survives."""

    def do(self, problem: Problem, pop: Population, *, n_survive: int, **options: Any) -> Population:
        super().do(problem, pop, n_survive=len(pop), **options)  # drops nobody, and ranks the feasible
        return pop[sorted(range(len(pop)), key=lambda number: _standing(pop[number]))[:n_survive]]


def _standing(candidate: Individual) -> tuple[float, int, float]:
    return candidate.CV[0], candidate.get("rank") or 0, -round(candidate.get("crowding") or 0, 9)


def repeatable_nsga2(population: int) -> NSGA2:
    return NSGA2(pop_size=population, survival=StableSurvival())
