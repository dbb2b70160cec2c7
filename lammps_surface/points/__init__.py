"""Bare points, with no simulation and no radii."""

from .convex_hull import Hull, hull
from .division import Division, delaunay
from .simplex_clusters import Cluster, clusters
from .space_tree import SpaceTree
from .surfaces import rolling_ball, sculpt
from .tours import tour

__all__ = ["Cluster", "Division", "Hull", "SpaceTree", "clusters", "delaunay", "hull", "rolling_ball", "sculpt", "tour"]
