"""How drivers change and keep lanes: the methods behind the lcstudy notebooks."""

from lcstudy.datasets import from_dataframe, load
from lcstudy.errors import InputError
from lcstudy.lane_changes import find_lane_changes
from lcstudy.trajectories import Trajectories

__all__ = ["InputError", "Trajectories", "find_lane_changes", "from_dataframe", "load"]
