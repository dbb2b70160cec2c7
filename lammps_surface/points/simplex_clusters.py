"""Clusters of Delaunay simplices."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Ints, positive_number
from .delaunay import Triangulation, signed_sizes
from .inputs import checked_cloud


@dataclass(frozen=True, eq=False, repr=False)
class Cluster:
    """Simplices joined through their faces. All arrays hold indices of the given points.

    Attributes:
        measure: Its area, volume or higher-dimensional content.
        boundary: Its outer faces. Edges run anticlockwise around it, and triangles turn anticlockwise from outside.
    """

    points: Ints
    simplices: Ints
    boundary: Ints
    measure: float

    def __repr__(self) -> str:
        return f"<Cluster of {len(self.points)} points, measure {self.measure:g}>"


def clusters(points: ArrayLike, length: float) -> tuple[Cluster, ...]:
    """The clusters of Delaunay simplices that have no edge longer than `length`, largest first."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    cloud, limit = checked_cloud(points, 2), positive_number(length, "length") * (1 + 1e-12)
    mesh, dimensions = Triangulation(cloud), cloud.shape[1]
    edges = [np.linalg.norm(cloud[a] - cloud[b], axis=1) for a, b in combinations(mesh.simplices.T, 2)]
    longest = np.max(edges, axis=0)
    kept = np.append(longest <= limit, False)
    start, corner = np.nonzero(kept[:-1, None] & kept[mesh.neighbors])
    links = coo_array((np.ones(len(start)), (start, mesh.neighbors[start, corner])), (len(kept), len(kept)))
    label = connected_components(links, directed=False)[1][:-1]

    sizes = signed_sizes(cloud, mesh.simplices) * kept[:-1]
    # On a grid, some simplices are flat. They make no cluster by themselves.
    solid = np.unique(label[sizes > 1e-12 * longest**dimensions])
    measures = np.bincount(label, sizes)[solid] / math.factorial(dimensions)
    outer, corner = np.nonzero(kept[:-1, None] & ~kept[mesh.neighbors])
    parts = zip(
        _grouped(mesh.simplices, label, solid),
        _grouped(mesh.faces(outer, corner), label[outer], solid),
        measures.tolist(),
        strict=True,
    )
    found = [Cluster(np.unique(simplices), simplices, boundary, measure) for simplices, boundary, measure in parts]
    return tuple(sorted(found, key=lambda cluster: (-cluster.measure, cluster.points[0])))


def _grouped(rows: Ints, label: Ints, wanted: Ints) -> list[Ints]:
    order = np.argsort(label, kind="stable")
    starts, ends = np.searchsorted(label[order], [wanted, wanted + 1])
    return [rows[order[start:end]] for start, end in zip(starts, ends, strict=True)]
