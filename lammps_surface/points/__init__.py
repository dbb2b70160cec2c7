"""Bare points, with no simulation and no radii."""

from ._clusters import Cluster, clusters
from ._surfaces import rolling_ball, sculpt
from ._tour import tour
from ._tree import SpaceTree

__all__ = ["Cluster", "SpaceTree", "clusters", "rolling_ball", "sculpt", "tour"]
