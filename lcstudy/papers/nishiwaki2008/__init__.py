"""Nishiwaki et al. (2008): one driver's lane changes, generated from a hidden Markov model."""

from lcstudy.papers.nishiwaki2008.hmm import DriverModel
from lcstudy.papers.nishiwaki2008.trials import lane_change_trials

__all__ = ["DriverModel", "lane_change_trials"]
