"""Ordinary materials other than copper, as ASE's atoms."""

import numpy as np
from ase import Atoms
from ase.build import bulk
from ase.spacegroup import crystal
from scipy.spatial.transform import Rotation

import lammps_surface as ls


def _crystal(symbols, sites, group, lengths, gamma=90):
    return crystal(symbols, sites, spacegroup=group, cellpar=[*lengths, 90, 90, gamma])


CRYSTALS = {
    "silicon": bulk("Si", cubic=True),
    "salt": bulk("NaCl", "rocksalt", 5.64, cubic=True),
    "urania": bulk("UO2", "fluorite", 5.47, cubic=True),
    "gallium nitride": bulk("GaN", "wurtzite", 3.19, c=5.19),
    "quartz": _crystal("SiO", [(0.4697, 0, 2 / 3), (0.4135, 0.2669, 0.7858)], 154, [4.916, 4.916, 5.405], 120),
    "cristobalite": _crystal("SiO", [(0, 0, 0), (0.125, 0.125, 0.125)], 227, [7.16] * 3),
    "corundum": _crystal("AlO", [(0, 0, 0.3522), (0.3064, 0, 0.25)], 167, [4.759, 4.759, 12.99], 120),
    "perovskite": _crystal("SrTiO", [(0, 0, 0), (0.5, 0.5, 0.5), (0.5, 0.5, 0)], 221, [3.905] * 3),
    "calcite": _crystal("CaCO", [(0, 0, 0), (0, 0, 0.25), (0.257, 0, 0.25)], 167, [4.99, 4.99, 17.06], 120),
    "graphite": _crystal("CC", [(0, 0, 0.25), (1 / 3, 2 / 3, 0.25)], 194, [2.46, 2.46, 6.7], 120),
    "dry ice": _crystal("CO", [(0, 0, 0), (0.1185,) * 3], 205, [5.62] * 3),
}
ZEOLITE_A = _crystal(
    "SiOOO", [(0, 0.1823, 0.3684), (0, 0.2122, 0.5), (0.1103, 0.1103, 0.3384), (0, 0.2967, 0.2967)], 221, [11.919] * 3
)


def block(unit, width=24, noise=0.0, seed=0):
    atoms = unit.repeat([int(np.ceil(width / length)) for length in unit.cell.lengths()])
    atoms.positions += np.random.default_rng(seed).normal(0, noise, atoms.positions.shape)
    return atoms


def water(width=24, seed=0):
    """Molecules turned at random, at the density of the liquid."""
    oxygen = block(bulk("O", "fcc", 4.93, cubic=True), width, 0.2, seed)
    turns = Rotation.random(len(oxygen), random_state=seed)
    hydrogen = [oxygen.positions + turns.apply([0.8165, 0.577 * side, 0]) for side in (1, -1)]
    return oxygen + Atoms(f"H{2 * len(oxygen)}", np.vstack(hydrogen))


def hydride(share, seed=0):
    metal = block(bulk("Pd", "fcc", 3.89, cubic=True), noise=0.05)
    sites = metal.positions[np.random.default_rng(seed).random(len(metal)) < share] + [3.89 / 2, 0, 0]
    return metal + Atoms(f"H{len(sites)}", sites)


def with_shells(atoms, offset, seed=0):
    """Every atom with a shell of type 99."""
    places = np.random.default_rng(seed).normal(atoms.positions, offset)
    return atoms + Atoms(numbers=[99] * len(atoms), positions=places)


def bare(atoms, scale=1.0, **options):
    """A frame of the positions alone."""
    cell = scale * atoms.cell[:] if atoms.pbc.any() else None
    return ls.Frame(scale * atoms.positions, cell, atoms.pbc, **options)


def carved(frame, spacings=3):
    """The frame less a ball at its center, the center, and the ball's radius."""
    center = frame.origin + frame.cell.sum(axis=0) / 2
    radius = spacings * (abs(np.linalg.det(frame.cell)) / len(frame)) ** (1 / 3)
    fractions = (frame.positions - center) @ np.linalg.inv(frame.cell)
    kept = np.linalg.norm((fractions - np.rint(fractions)) @ frame.cell, axis=1) > radius
    return ls.Frame(frame.positions[kept], frame.cell, types=frame.types[kept], origin=frame.origin), center, radius


def assert_dense(frame):
    """With nothing chosen, the atoms fill the cell, and a ball carved out of them is the largest void."""
    assert ls.surface_mesh(frame).surface_atoms < 0.02 * len(frame)
    assert ls.atomic_volumes(frame).total_volume > 0.98 * abs(np.linalg.det(frame.cell))
    holed, center, radius = carved(frame)
    void = ls.surface_mesh(holed).voids[0]
    assert np.linalg.norm(void.center - center) < 0.3 * radius
    assert 0.7 < void.volume / (4 / 3 * np.pi * radius**3) < 1.6
