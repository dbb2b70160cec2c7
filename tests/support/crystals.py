"""Lattices with a bond length of one."""

import numpy as np

import lammps_surface as ls

ROOT2, ROOT3 = np.sqrt(2), np.sqrt(3)
LAYER = np.sqrt(2 / 3)
SHEAR = np.array([[1, 0, 0], [0.21, 1, 0], [-0.13, 0.17, 1]])
CUTOFFS = {"fcc": 1.207, "hcp": 1.207, "bcc": 1.394}
NUMBERS = {"fcc": 1, "hcp": 2, "bcc": 3}

# Cell vectors and fractional sites.
PRIMITIVE = {
    "fcc": ((1 - np.eye(3)) / ROOT2, [[0, 0, 0]]),
    "bcc": ((1 - 2 * np.eye(3)) / ROOT3, [[0, 0, 0]]),
    "hcp": (np.array([[1, 0, 0], [0.5, ROOT3 / 2, 0], [0, 0, 2 * LAYER]]), [[0, 0, 0], [1 / 3, 1 / 3, 0.5]]),
}
CUBIC = {
    "fcc": (ROOT2 * np.eye(3), [[0, 0, 0], [0.5, 0.5, 0], [0.5, 0, 0.5], [0, 0.5, 0.5]]),
    "bcc": (2 / ROOT3 * np.eye(3), [[0, 0, 0], [0.5, 0.5, 0.5]]),
    "sc": (np.eye(3), [[0, 0, 0]]),
}


def repeated(unit, *counts):
    cell, sites = unit
    corners = np.indices(counts).reshape(3, -1).T
    return (corners[:, None] + sites).reshape(-1, 3) @ cell, cell * np.array(counts)[:, None]


def shaken(positions, noise, seed=0):
    return positions + np.random.default_rng(seed).normal(0, noise, positions.shape)


def crystal(name, count, noise=0.0, seed=0):
    positions, cell = repeated(CUBIC.get(name) or PRIMITIVE[name], count, count, count)
    return ls.Frame(shaken(positions, noise, seed), cell)


def stacked(sequence, width=5):
    """Close-packed layers in an order such as "ABCABA": positions, cell, and each atom's layer."""
    layers = len(sequence)
    sites = [[shift / 3, shift / 3, k / layers] for k, shift in enumerate(map("ABC".index, sequence))]
    positions, cell = repeated((PRIMITIVE["hcp"][0] * [1, 1, layers / 2], sites), width, width, 1)
    return positions, cell, np.tile(np.arange(layers), width**2)


def tetrahedral_layers(sequence, bond=2.35, pbc=(True, True, False), noise=0.05):
    """Layers as of `stacked`, each atom of type 1 with one of type 2 above it."""
    positions, cell, _ = stacked(sequence, 8)
    both, scale = np.vstack([positions, positions + np.array([0, 0, 0.75 * LAYER])]), bond / (0.75 * LAYER)
    return ls.Frame(shaken(both * scale, noise), cell * scale, pbc, types=np.repeat([1, 2], len(positions)))


def icosahedron():
    """Thirteen atoms, the center first."""
    golden = (1 + np.sqrt(5)) / 2
    corners = [np.roll([0, a, b * golden], k) for k in range(3) for a in (-1, 1) for b in (-1, 1)]
    return np.array([[0, 0, 0], *corners]) / np.hypot(1, golden)


def with_images(positions, cell, span=1):
    """The atoms, followed by their periodic images."""
    shifts = np.indices([2 * span + 1] * 3).reshape(3, -1).T - span
    shifts = shifts[np.argsort(np.abs(shifts).sum(axis=1), kind="stable")]
    return (positions + (shifts @ cell)[:, None]).reshape(-1, 3)
