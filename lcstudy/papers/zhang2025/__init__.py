"""Zhang, Talebpour, Mahmassani and Hamdar (2025): lane changes clustered by their gaps and speeds."""

from lcstudy.papers.zhang2025.measures import cluster_lane_changes

__all__ = ["cluster_lane_changes"]
