"""Bare points, with no simulation and no radii."""

from .simplex_clusters import Cluster, clusters
from .space_tree import SpaceTree
from .surfaces import rolling_ball, sculpt
from .tours import tour

__all__ = ["Cluster", "SpaceTree", "clusters", "rolling_ball", "sculpt", "tour"]
