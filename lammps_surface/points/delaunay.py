"""A Delaunay triangulation in which every simplex has a volume and an orientation."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Floats, Ints
from .inputs import distinct_rows

# As a share of the distance to the nearest point. It settles the ties of grids and spheres, the same way every time.
_NUDGE = 1e-5


class Triangulation:
    """`simplices` are positively oriented rows of point indices; neighbors[s, k] is across from corner k, or -1.

    `nudged` are the points, centered and scaled, at which it is exact. Flat or too few points give no simplices.
    """

    def __init__(self, cloud: Floats) -> None:
        from scipy.spatial import Delaunay, cKDTree

        rows, dimensions = distinct_rows(cloud), cloud.shape[1]
        self.simplices = self.neighbors = np.empty((0, dimensions + 1), np.int64)
        self.nudged = np.zeros(cloud.shape)
        if (
            len(rows) <= dimensions
            or np.linalg.matrix_rank(points := cloud[rows] - cloud[rows].mean(axis=0)) < dimensions
        ):
            return
        points /= np.abs(points).max()
        points += _NUDGE * cKDTree(points).query(points, [2])[0] * np.random.default_rng(0).uniform(-1, 1, points.shape)
        self.nudged[rows], found = points, Delaunay(points)
        self.simplices, self.neighbors = rows[found.simplices], found.neighbors.astype(np.int64)
        backwards = signed_sizes(self.nudged, self.simplices) < 0
        for table in (self.simplices, self.neighbors):
            table[backwards, :2] = table[backwards, 1::-1]

    def faces(self, simplex: Ints, corner: Ints) -> Ints:
        """The faces across from those corners, facing out of their simplices."""
        others = np.array([np.delete(np.arange(self.simplices.shape[1]), k) for k in range(self.simplices.shape[1])])
        others[1::2, :2] = others[1::2, 1::-1]
        return self.simplices[simplex[:, None], others[corner]]


def signed_sizes(points: Floats, simplices: Ints) -> Floats:
    """Volumes times the factorial of the dimension."""
    return np.linalg.det(points[simplices[:, 1:]] - points[simplices[:, :1]])
