"""Changes of description that must change no result."""

import numpy as np
import pytest

import lammps_surface as ls

from .samples import fcc, foam, shaken, turned

POSITIONS, CELL = foam(7, (4, 4, 4))
RADII = np.resize([1.2, 1.3, 1.35], len(POSITIONS))


def results(positions, cell, radii=RADII, unit=1.0, **frame):
    frame = ls.Frame(positions * unit, cell * unit, radii=radii * unit, **frame)
    mesh, cells = ls.surface_mesh(frame, 1.1 * unit), ls.atomic_volumes(frame, 1.1 * unit)
    areas = np.column_stack([mesh.facet_area, cells.cell_area, cells.exposed_area]) / unit**2
    per_atom = np.column_stack([mesh.is_surface, areas, cells.volume / unit**3, cells.core_volume / unit**3])
    return per_atom, np.array([mesh.area / unit**2, mesh.solid_volume / unit**3, mesh.void_volume / unit**3])


@pytest.fixture(scope="module")
def reference():
    per_atom, totals = results(POSITIONS, CELL)
    assert totals.all()
    return per_atom, totals


def assert_same(found, expected):
    assert found[0] == pytest.approx(expected[0], abs=1e-8)
    assert found[1] == pytest.approx(expected[1], rel=1e-11)


@pytest.mark.parametrize("unit", [1e-10, 1e10, 0.37])
def test_unit_of_length(reference, unit):
    assert_same(results(POSITIONS, CELL, unit=unit), reference)


def test_rotation_and_shift(reference):
    positions, cell, _ = turned(POSITIONS, 1, CELL)
    assert_same(results(positions, cell), reference)


def test_unwrapped_atoms_and_another_basis(reference):
    images = np.random.default_rng(0).integers(-9, 9, POSITIONS.shape)
    assert_same(results(POSITIONS + images @ CELL, np.array([[1, 0, 0], [2, 1, 0], [-1, 1, 1]]) @ CELL), reference)


def test_replication(reference):
    positions = np.vstack([POSITIONS + shift @ CELL for shift in np.indices((9, 1, 2)).reshape(3, -1).T])
    found = results(positions, np.diag([9, 1, 2]) @ CELL, np.tile(RADII, 18))
    assert_same(found, (np.tile(reference[0], (18, 1)), 18 * reference[1]))


def test_an_atom_far_from_the_rest():
    sites, cell = fcc(3, 3, 3)
    alone = results(shaken(sites), cell, 1.28, pbc=False)
    per_atom, totals = results(np.vstack([shaken(sites), [1e6, -1e6, 1e6]]), cell, 1.28, pbc=False)
    assert_same((per_atom[:-1], totals), alone)
