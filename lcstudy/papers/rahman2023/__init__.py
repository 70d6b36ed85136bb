"""Rahman, Hossain, Ismail and Ali (2023): the tanh path, and the rear safety gap."""

from lcstudy.papers.rahman2023.each_change import fit_tanh

__all__ = ["fit_tanh"]
