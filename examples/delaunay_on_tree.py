"""Builds a Delaunay triangulation point by point on a space tree, and checks it against SciPy's."""

from collections import Counter
from itertools import combinations

import numpy as np
from scipy.spatial import Delaunay

from lammps_surface.points import SpaceTree


def triangulate(points: np.ndarray) -> set[tuple[int, ...]]:
    """The tree holds each simplex's circumsphere. A new point replaces the simplices whose spheres it is in."""
    count, dimensions = points.shape
    # A simplex far around the points. It must be very large for the hull to come out whole.
    reach = 1e5 * np.ptp(points)
    corners = np.vstack([points, points.mean(axis=0) + reach * np.vstack([np.eye(dimensions), -np.ones(dimensions)])])
    tree, simplices = SpaceTree(dimensions=dimensions), {}

    def add(simplex: tuple[int, ...]) -> None:
        edges = corners[list(simplex[1:])] - corners[simplex[0]]
        to_center = np.linalg.solve(edges, np.sum(edges**2, axis=1) / 2)
        (number,) = tree.insert_spheres(corners[simplex[0]] + to_center, np.linalg.norm(to_center))
        simplices[number] = simplex

    add(tuple(range(count, len(corners))))
    for index, point in enumerate(points):
        replaced = tree.in_ball(point, 0)
        tree.remove(replaced)
        faces = Counter(face for number in replaced for face in combinations(simplices.pop(number), dimensions))
        for face in (face for face, uses in faces.items() if uses == 1):
            add(tuple(sorted((index, *face))))
    return {simplex for simplex in simplices.values() if max(simplex) < count}


if __name__ == "__main__":
    for shape in ((1000, 2), (200, 3)):
        cloud = np.random.default_rng(1).normal(size=shape)
        ours, theirs = triangulate(cloud), set(map(tuple, np.sort(Delaunay(cloud).simplices).tolist()))
        print(f"{shape[1]} dimensions: {len(ours)} simplices, {'the same as' if ours == theirs else 'unlike'} SciPy's")
