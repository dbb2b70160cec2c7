"""The space tree, on uniform points in three dimensions. Times are per query."""

from collections.abc import Iterator

import numpy as np
from common import Row, cost
from scipy.spatial import cKDTree

from lammps_surface.points import SpaceTree

QUERIES, INTERLEAVED = 100_000, 20_000


def rows() -> Iterator[Row]:
    from rtree import index

    rng = np.random.default_rng(0)
    queries, ordered = rng.random((QUERIES, 3)), []
    # Queries along a line find the tree in cache, and so show the growth of the search itself.
    path = np.linspace([0.01, 0.02, 0.03], [0.99, 0.95, 0.97], QUERIES)
    for power in (4, 5, 6):
        points = rng.random((10**power, 3))
        ours, theirs = SpaceTree(points), cKDTree(points)
        costs = [cost(lambda search=search: search(queries), QUERIES, 3) for search in (ours.nearest, theirs.query)]
        yield Row(f"Nearest of {10**power:,} points", costs[0], "SciPy's `cKDTree`", costs[1], 2)
        ordered.append(cost(lambda ours=ours: ours.nearest(path), QUERIES, 3))
    yield Row("In cache, among 1,000,000", ordered[2], "Among 10,000 (log N gives 1.5)", ordered[0], 2)

    def with_ours() -> None:
        tree = SpaceTree(dimensions=3)
        for point, query in zip(points[:INTERLEAVED], queries, strict=False):
            tree.insert(point)
            tree.nearest(query)

    def with_rtree() -> None:
        tree = index.Index(properties=index.Property(dimension=3))
        for number, (point, query) in enumerate(zip(points[:INTERLEAVED].tolist(), queries.tolist(), strict=False)):
            tree.insert(number, point * 2)
            next(tree.nearest(query * 2))

    yield Row(
        "Insert and query in turn", cost(with_ours, INTERLEAVED, 2), "`rtree`", cost(with_rtree, INTERLEAVED, 2), 1
    )
