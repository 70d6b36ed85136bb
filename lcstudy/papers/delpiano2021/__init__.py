"""Delpiano (2021): measuring and modelling how drivers keep their lane."""

from lcstudy.papers.delpiano2021.measures import lane_keeping

__all__ = ["lane_keeping"]
