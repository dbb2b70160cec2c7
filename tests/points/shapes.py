"""Points on known surfaces, and the topology of triangles."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components


def on_sphere(rng, count, radius, center):
    directions = rng.normal(size=(count, 3))
    return center + radius * directions / np.linalg.norm(directions, axis=1, keepdims=True)


def on_torus(rng, count, ring, tube, center):
    """Uniform in both angles, so denser on the inner side."""
    around, through = rng.uniform(0, 2 * np.pi, (2, count))
    reach = ring + tube * np.cos(through)
    return center + np.column_stack([reach * np.cos(around), reach * np.sin(around), tube * np.sin(through)])


def scene(seed):
    """9,000 points, and the (genus, volume) of each body, smallest first."""
    rng = np.random.default_rng(seed)
    parts = [
        on_sphere(rng, 1000, 0.4, [0, 0, 0.2]),
        on_sphere(rng, 1500, 1.5, [6, 1, 1]),
        on_torus(rng, 3500, 2, 0.7, [0, 0, 0]),
        on_torus(rng, 3000, 1.5, 0.5, [0, 0, 0])[:, [2, 0, 1]] + np.array([2, 6, 1]),
    ]
    ball, ring = 4 / 3 * np.pi, 2 * np.pi**2
    return np.vstack(parts), [(0, ball * 0.4**3), (1, ring * 1.5 * 0.5**2), (0, ball * 1.5**3), (1, ring * 2 * 0.7**2)]


def bodies_of(points, triangles):
    """The (genus, volume) of each connected surface, smallest first. They must be closed and without pinched edges."""
    edges = triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    assert len(set(map(tuple, edges))) == len(edges)
    assert set(map(tuple, edges)) == set(map(tuple, edges[:, ::-1]))
    label = connected_components(coo_array((np.ones(len(edges)), edges.T), (len(points),) * 2))[1][triangles[:, 0]]
    parts = [triangles[label == k] for k in np.unique(label)]
    found = [(1 - (len(np.unique(part)) - len(part) / 2) / 2, np.linalg.det(points[part]).sum() / 6) for part in parts]
    return sorted(found, key=lambda body: body[1])
