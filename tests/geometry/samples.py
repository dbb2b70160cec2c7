"""Configurations for the tests and benchmarks."""

import numpy as np
from scipy.spatial.transform import Rotation

A = 3.615
BOND = A / np.sqrt(2)
COPPER = {"radii": 0.5 * BOND}
PROBE = 0.445 * BOND
TRICLINIC = np.array([[1, 0, 0], [0.21, 1, 0], [-0.13, 0.17, 1]])


def fcc(*cells):
    """The sites and cell of a periodic block."""
    basis = np.array([[0, 0, 0], [0.5, 0.5, 0], [0.5, 0, 0.5], [0, 0.5, 0.5]])
    corners = np.indices(cells).reshape(3, -1).T
    return A * (corners[:, None] + basis).reshape(-1, 3), A * np.diag(np.array(cells, float))


def fcc_box(*cells):
    """A free block with atoms on all its faces."""
    sites, _ = fcc(*(n + 1 for n in cells))
    return sites[np.all(sites <= A * np.array(cells) + 1e-6, axis=1)]


def shaken(positions, amplitude=0.08, seed=0):
    return positions + np.random.default_rng(seed).normal(0, amplitude, positions.shape)


def distances(positions, centre, cell=None):
    gaps = positions - centre
    if cell is not None:
        gaps -= np.rint(gaps @ np.linalg.inv(cell)) @ cell
    return np.linalg.norm(gaps, axis=1)


def carved(positions, centre, radius, cell=None):
    return positions[distances(positions, centre, cell) > radius]


def turned(positions, seed, cell=None):
    """A random rotation and shift: positions, cell and origin."""
    rng = np.random.default_rng(seed)
    rotation, shift = Rotation.random(random_state=seed).as_matrix(), rng.uniform(-50, 50, 3)
    return positions @ rotation + shift, None if cell is None else cell @ rotation, shift


def cluster(seed, count=12, spread=1.0, ratio=2.0):
    """Random centres, radii and a probe. A spread near 0.5 buries atoms; one near 1.3 leaves gaps and chains."""
    rng = np.random.default_rng(seed)
    radii = rng.uniform(1, ratio, count)
    positions = rng.uniform(0, 2 * spread * radii.mean() * count ** (1 / 3), (count, 3))
    return positions, radii, rng.uniform(0.4, 1.8)
