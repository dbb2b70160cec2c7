"""The mesh against the definition of a stable position, and against closed forms."""

import numpy as np
import pytest

import lammps_surface as ls
from tests.support import definitions
from tests.support.checks import enclosed_volumes, facets_of, is_closed, normals
from tests.support.samples import (
    BOND,
    COPPER,
    PROBE,
    TRICLINIC,
    A,
    carved,
    cluster,
    degenerate,
    fcc,
    fcc_box,
    foam,
    shaken,
    turned,
)

BOUNDARIES = [False, True, (True, True, False), (False, True, False)]


@pytest.mark.parametrize("pbc", BOUNDARIES)
@pytest.mark.parametrize("sizes", [1.28, [1.0, 1.45]], ids=["one size", "two sizes"])
def test_thermal_facets_equal_brute_force(pbc, sizes):
    positions, cell = foam(3, (3, 3, 3), holes=2, amplitude=0.15)
    radii = np.resize(sizes, len(positions))
    mesh = ls.surface_mesh(ls.Frame(positions, cell, pbc, radii), 1.1)
    assert len(mesh.triangles) > 50
    assert facets_of(mesh) == definitions.facets(positions, radii, 1.1, cell, pbc)


@pytest.mark.parametrize("seed", range(12))
def test_random_facets_equal_brute_force(seed):
    positions, radii, probe = cluster(seed, 50, spread=0.6 + 0.06 * seed)
    mesh = ls.surface_mesh(ls.Frame(positions, radii=radii), probe)
    expected = definitions.facets(positions, radii, probe)
    assert facets_of(mesh) == expected
    assert set(np.flatnonzero(mesh.is_surface) + 1) == {atom for key in expected for atom in key[:3]}


@pytest.mark.parametrize("lengths", [(2.1, 9, 9), (2.4, 2.9, 14), (4.4, 3.9, 5.0)])
def test_cells_thinner_than_the_probe_equal_brute_force(lengths):
    cell = np.diag(lengths) @ TRICLINIC
    positions = np.random.default_rng(5).random((3, 3)) @ cell
    mesh = ls.surface_mesh(ls.Frame(positions, cell, radii=1.0), 1.0)
    assert len(mesh.triangles)
    assert facets_of(mesh) == definitions.facets(positions, 1.0, 1.0, cell)


def test_a_large_probe_equals_brute_force():
    positions = shaken(carved(fcc_box(3, 3, 2), [5, 5, 9], 4.5))
    mesh = ls.surface_mesh(ls.Frame(positions, radii=1.28), 4.0)
    assert facets_of(mesh) == definitions.facets(positions, 1.28, 4.0)


@pytest.mark.parametrize("seed", [None, 1, 2, 3])
def test_a_vacancy_is_a_cuboctahedron(seed):
    sites, cell = fcc(4, 4, 4)
    origin = np.zeros(3)
    if seed:
        sites, cell, origin = turned(sites, seed, cell)
    mesh = ls.surface_mesh(ls.Frame(sites[1:], cell, origin=origin, **COPPER), PROBE)
    (void,) = mesh.voids
    assert (mesh.surface_atoms, len(mesh.triangles), len(mesh.vertices)) == (12, 20, 12)
    assert void.area == pytest.approx((6 + 2 * 3**0.5) * BOND**2, rel=1e-12) == mesh.area
    assert void.volume == pytest.approx(5 * 2**0.5 / 3 * BOND**3, rel=1e-12) == -enclosed_volumes(mesh)[1]
    assert void.center == pytest.approx(origin, abs=1e-9)
    assert mesh.solid_volume == pytest.approx(64 * A**3 - void.volume, rel=1e-12)
    assert np.array_equal(mesh.region, mesh.is_surface)
    assert mesh.facet_area.sum() == pytest.approx(mesh.area, rel=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_a_turned_block_has_the_area_and_volume_of_its_box(seed):
    mesh = ls.surface_mesh(ls.Frame(turned(fcc_box(3, 4, 2), seed)[0], radii=1.28), 1.28)
    assert mesh.area == pytest.approx(52 * A**2, rel=1e-12)
    assert mesh.solid_volume == pytest.approx(24 * A**3, rel=1e-12) == enclosed_volumes(mesh)[-1]
    assert mesh.voids == ()


@pytest.mark.parametrize("pbc", [True, (True, True, False)])
@pytest.mark.parametrize("lift", [0, 7.3, -3])
@pytest.mark.parametrize("handedness", [1, -1])
def test_a_slab_fills_its_thickness_wherever_it_crosses_the_cell(pbc, lift, handedness):
    sites, cell = fcc(2, 3, 3)
    cell[2] = handedness * np.array([1.3, -2.2, 5 * A])
    mesh = ls.surface_mesh(ls.Frame(sites + np.array([0.3, 0.4, lift]), cell, pbc, **COPPER), PROBE)
    assert mesh.solid_volume == pytest.approx(6 * 2.5 * A**3, rel=1e-12)
    assert mesh.area == pytest.approx(12 * A**2, rel=1e-12)
    assert (mesh.void_count, set(mesh.region)) == (0, {0, -1} if pbc is True else {0, -1, -2})


@pytest.mark.parametrize("pbc", [True, False])
def test_a_sheet_has_a_facet_on_each_side_and_no_volume(pbc):
    sites = np.indices((4, 5, 1)).reshape(3, -1).T * 2.5
    positions, cell, origin = turned(sites, 4, np.diag([10, 12.5, 20]))
    mesh = ls.surface_mesh(ls.Frame(positions, cell, pbc, 1.25, origin=origin), 1.1)
    assert mesh.area == pytest.approx(2 * 2.5**2 * (20 if pbc else 12), rel=1e-9)
    assert mesh.solid_volume == pytest.approx(0, abs=1e-8)
    assert np.abs(normals(mesh).sum(axis=0)).max() < 1e-8
    assert mesh.voids == ()


def test_what_floats_in_a_void_is_taken_from_it():
    sites, cell = fcc(8, 8, 8)
    walls = shaken(carved(sites, [1, 2, 28], 11, cell))
    particle = fcc_box(1, 1, 1) + np.array([-1.5, 0, 26])
    (empty,) = ls.surface_mesh(ls.Frame(walls, cell, **COPPER)).voids
    mesh = ls.surface_mesh(ls.Frame(np.vstack([walls, particle]), cell, **COPPER))
    (void,) = mesh.voids
    assert void.volume == pytest.approx(empty.volume - A**3, rel=1e-12) == -enclosed_volumes(mesh)[1]
    assert void.area == pytest.approx(empty.area + 6 * A**2, rel=1e-12)
    assert void.center * void.volume == pytest.approx(empty.center * empty.volume - particle.mean(axis=0) * A**3)
    assert set(mesh.region[-14:]) == {1}


def test_voids_come_largest_first_and_equal_ones_by_id():
    sites, cell = fcc(6, 6, 6)
    vacancies, hole = sites[[700, 130]], np.array([11, 11, 11.0])
    for center, radius in [(vacancies[0], 1), (vacancies[1], 1), (hole, 4)]:
        sites = carved(sites, center, radius, cell)
    voids = ls.surface_mesh(ls.Frame(sites, cell, **COPPER)).voids
    assert np.array([void.center for void in voids]) == pytest.approx(np.vstack([hole, vacancies[::-1]]), abs=0.3)


@pytest.mark.parametrize("noise", [0, 1e-15, 1e-12, 1e-9, 1e-3])
def test_degenerate_input_gives_a_closed_mesh_that_agrees_with_the_cells(noise):
    for seed in range(45):
        arguments, probe = degenerate(seed)
        frame = ls.Frame(**arguments | {"positions": shaken(arguments["positions"], noise, seed)})
        mesh = ls.surface_mesh(frame, probe)
        assert is_closed(mesh), seed
        assert mesh.solid_volume == pytest.approx(ls.atomic_volumes(frame, probe).core_volume.sum(), abs=2e-6), seed


@pytest.mark.parametrize(("spacing", "solid"), [(2.0, 8 * 27), (3.9, 0), (9.0, 0)], ids=["bulk", "net", "gas"])
def test_a_periodic_frame_without_facets_is_all_solid_or_none(spacing, solid):
    mesh = ls.surface_mesh(ls.Frame(np.indices((3, 3, 3)).reshape(3, -1).T * spacing, [3 * spacing] * 3, radii=1), 1)
    assert (mesh.area, mesh.surface_atoms, mesh.void_count) == (0, 0, 0)
    assert mesh.solid_volume == pytest.approx(solid)
