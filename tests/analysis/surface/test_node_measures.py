"""Each atom's share of the area, and the mean curvature."""

import numpy as np
import pytest
from scipy.spatial import cKDTree

import lammps_surface as ls
from tests.support.crystals import CUBIC, PRIMITIVE, repeated
from tests.support.samples import BOND, COPPER, A, cluster, fcc, shaken, turned

LATTICES = {
    "fcc": (CUBIC["fcc"], (14, 14, 14)),
    "bcc": (CUBIC["bcc"], (17, 17, 17)),
    "hcp": (PRIMITIVE["hcp"], (23, 23, 13)),
}


@pytest.mark.parametrize("aluminum", [1.25, 1.26, 1.27, 1.43])
@pytest.mark.parametrize(("amplitude", "tolerance"), [(0, 1e-12), (0.05, 0.005)])
def test_aluminum_has_half_of_a_mixed_face_of_ni3al(aluminum, amplitude, tolerance):
    sites, cell = fcc(6, 6, 4)
    sites = sites[sites[:, 2] < 3.1 * A]
    types = 1 + np.all(np.rint(2 * sites / A) % 2 == 0, axis=1)
    frame = ls.Frame(shaken(sites, amplitude), cell, (1, 1, 0), types=types, radii={1: 1.26, 2: aluminum})
    mesh = ls.surface_mesh(frame, 1.14)
    assert mesh.area_by_type()[2] / mesh.area == pytest.approx(0.5, abs=tolerance)


@pytest.mark.parametrize("seed", range(3))
def test_the_atoms_around_a_vacancy_have_equal_shares(seed):
    sites, cell = fcc(4, 4, 4)
    positions, cell, origin = turned(sites[1:], seed, cell)
    mesh = ls.surface_mesh(ls.Frame(positions, cell, origin=origin, **COPPER), 1.14)
    assert mesh.facet_area[mesh.is_surface] == pytest.approx([(6 + 2 * 3**0.5) * BOND**2 / 12] * 12, rel=1e-10)


def test_the_shares_of_a_flat_sheet_are_its_voronoi_cells():
    """Many of the triangles are obtuse."""
    side, count = 20, 800
    points = ((np.indices((8, 8)).reshape(2, -1).T + np.random.default_rng(0).uniform(0, 0.7, (64, 2))) * 2.5) % side
    pixels = (np.indices((count, count)).reshape(2, -1).T + 0.5) * side / count
    cells = np.bincount(cKDTree(points, boxsize=side).query(pixels)[1]) * (side / count) ** 2
    mesh = ls.surface_mesh(ls.Frame(np.column_stack([points, np.zeros(64)]), [side] * 3, (1, 1, 0), radii=1.3), 2)
    assert mesh.facet_area == pytest.approx(2 * cells, rel=0.005)


def test_every_surface_atom_of_a_loose_cluster_has_a_share():
    for seed in range(20):
        positions, radii, probe = cluster(seed, 30)
        mesh = ls.surface_mesh(ls.Frame(positions, radii=radii), probe)
        assert np.array_equal(mesh.facet_area > 0, mesh.is_surface)
        assert mesh.facet_area.sum() == pytest.approx(mesh.area, rel=1e-12)


@pytest.mark.parametrize("amplitude", [0, 0.1])
@pytest.mark.parametrize("lattice", LATTICES)
@pytest.mark.parametrize(("radius", "axes", "sign"), [(8, 3, 1), (20, 3, 1), (13, 3, -1), (15, 2, 1)])
def test_curvature_of_balls_voids_and_wires_without_smoothing(lattice, amplitude, radius, axes, sign):
    unit, counts = LATTICES[lattice]
    sites, cell = (BOND * part for part in repeated(unit, *counts))
    distances = np.linalg.norm((sites - cell.sum(axis=0) / 2 - 0.3)[:, :axes], axis=1)
    kept = sign * distances < sign * radius
    mesh = ls.surface_mesh(ls.Frame(shaken(sites[kept], amplitude), cell, **COPPER), 1.3)
    expected = sign * (axes - 1) / 2 / distances[kept][mesh.is_surface].mean()
    for found in (mesh, mesh.smoothed()):
        assert found.mean_curvature[mesh.is_surface].mean() == pytest.approx(expected, rel=0.1)
        assert found.mean_curvature[mesh.is_surface].std() < 0.5 * abs(expected)


def test_curvature_of_a_vacancy_and_of_a_flat_face():
    sites, cell = fcc(5, 5, 5)
    mesh = ls.surface_mesh(ls.Frame(shaken(np.delete(sites, 248, 0), 0.05), cell, (1, 1, 0), **COPPER), 1.14)
    assert mesh.mean_curvature[mesh.region == 1] == pytest.approx([-1 / BOND] * 12, rel=0.1)
    assert np.abs(mesh.mean_curvature[mesh.region < 0]).max() < 0.002
