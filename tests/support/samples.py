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


def distances(positions, center, cell=None):
    gaps = positions - center
    if cell is not None:
        gaps -= np.rint(gaps @ np.linalg.inv(cell)) @ cell
    return np.linalg.norm(gaps, axis=1)


def carved(positions, center, radius, cell=None):
    return positions[distances(positions, center, cell) > radius]


def turned(positions, seed, cell=None):
    """A random rotation and shift: positions, cell and origin."""
    rng = np.random.default_rng(seed)
    rotation, shift = Rotation.random(random_state=seed).as_matrix(), rng.uniform(-50, 50, 3)
    return positions @ rotation + shift, None if cell is None else cell @ rotation, shift


def cluster(seed, count=12, spread=1.0, ratio=2.0):
    """Random centers, radii and a probe. A spread near 0.5 buries atoms; one near 1.3 leaves gaps and chains."""
    rng = np.random.default_rng(seed)
    radii = rng.uniform(1, ratio, count)
    positions = rng.uniform(0, 2 * spread * radii.mean() * count ** (1 / 3), (count, 3))
    return positions, radii, rng.uniform(0.4, 1.8)


def foam(seed, cells=(5, 5, 5), holes=4, amplitude=0.08):
    """Thermal copper in a triclinic cell, with holes of random size that may meet and wrap."""
    rng = np.random.default_rng(seed)
    sites, cell = fcc(*cells)
    for _ in range(holes):
        sites = carved(sites, rng.random(3) @ cell, rng.uniform(1.5, 6), cell)
    strain = np.eye(3) + 0.2 * (TRICLINIC - np.eye(3))
    return shaken(sites, amplitude, seed) @ strain, cell @ strain


def degenerate(seed):
    """Frame arguments and a probe full of exact ties: round radii on a holed lattice, in a cell that may be thin."""
    rng = np.random.default_rng(seed)
    edge, basis = [
        (2.0, [[0, 0, 0]]),
        (4.0, [[0, 0, 0], [0.5, 0.5, 0.5]]),
        (4.0, [[0, 0, 0], [0.5, 0.5, 0], [0.5, 0, 0.5], [0, 0.5, 0.5]]),
    ][seed % 3]
    counts = rng.integers(1, 4, 3)
    sites = edge * (np.indices(counts).reshape(3, -1).T[:, None] + np.array(basis)).reshape(-1, 3)
    sites = sites[(rng.random(len(sites)) < rng.choice([0.4, 0.7, 0.9])) | (np.arange(len(sites)) == 0)]
    radii = rng.choice([0.5, 1, 1.25, 2**0.5, 1.5, 2], len(sites) if rng.random() < 0.4 else None)
    pbc = rng.random(3) < rng.choice([0, 0.5, 1])
    probe = rng.choice([0.25, 0.5, 1, 1.5, 2, 2**0.5 - 1, 3**0.5 - 1])
    return {"positions": sites, "cell": np.diag(edge * counts), "pbc": pbc, "radii": radii}, probe


def sculpted(cells, keep, amplitude=0.05, shear=0.3):
    """The fcc sites for which keep(x, y, z), in units of cells, is true; then shaken and sheared."""
    sites, cell = fcc(*cells)
    strain = np.eye(3) + shear * (TRICLINIC - np.eye(3))
    return shaken(sites[keep(*(sites / A).T)], amplitude) @ strain, cell @ strain


def with_holes(holes, cells=(12, 8, 8), stretch=1.0, seed=0):
    """Frame arguments for copper with (center, radius) holes, in which every site keeps its ID."""
    sites, cell = fcc(*cells)
    kept = np.all(
        [distances(sites, np.array(center), cell) > radius for center, radius in holes] or [sites[:, 0] > -1], axis=0
    )
    positions = stretch * shaken(sites, 0.03, seed)[kept]
    return {"positions": positions, "cell": stretch * cell, "ids": np.flatnonzero(kept) + 1, **COPPER}
