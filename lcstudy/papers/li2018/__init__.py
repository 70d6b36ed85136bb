"""Li, Lv, Cao and Zhang (2018): steering recovered from trajectories, and the preview distance."""

from lcstudy.papers.li2018.each_change import fit_steering

__all__ = ["fit_steering"]
