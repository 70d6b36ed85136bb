import pickle
import weakref
from dataclasses import dataclass

import numpy as np

from lcstudy.fingerprint import fingerprint
from lcstudy.memo import MOST_KEPT, in_memory
from lcstudy.papers.zhang2025.measures import scores_with_copies


@dataclass(frozen=True, eq=False)
class Road:
    length: int


@in_memory
def marks(road, step=1):
    return np.arange(0, road.length, step)


def test_a_result_is_kept_for_its_road_and_its_arguments():
    road = Road(6)
    assert marks(road, step=2) is marks(road, step=2)
    assert [len(each) for each in (marks(road, step=2), marks(road, step=3), marks(Road(8), step=2))] == [
        3,
        2,
        4,
    ]


def test_a_result_goes_with_its_road():
    road = Road(6)
    result = weakref.ref(marks(road))
    assert result() is not None
    del road
    assert result() is None


def test_a_sweep_keeps_only_its_latest_results():
    road = Road(6)
    results = [weakref.ref(marks(road, step)) for step in range(1, MOST_KEPT + 2)]
    assert [each() is not None for each in results] == [False] + [True] * MOST_KEPT


def test_what_is_kept_is_no_part_of_a_pickle():
    road = Road(100_000)
    marks(road)
    assert len(pickle.dumps(road)) < 1000
    assert len(marks(pickle.loads(pickle.dumps(road)))) == 100_000


def test_a_function_that_is_kept_in_memory_can_still_be_kept_on_disk():
    assert fingerprint(scores_with_copies) is not None
