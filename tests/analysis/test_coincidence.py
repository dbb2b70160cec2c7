"""Atoms that add nothing leave the results of the others as they are without them."""

import numpy as np
import pytest

import lammps_surface as ls
from tests.support.samples import carved, fcc, shaken

pytestmark = pytest.mark.filterwarnings("error::lammps_surface.ResultWarning")

SITES, CELL = fcc(5, 5, 5)
CORES = carved(shaken(SITES), CELL.sum(axis=0) / 2, 4.5)
COUNT = len(CORES)


def fields(frame):
    volumes, cells, found = ls.atomic_volumes(frame, 1.14), ls.voronoi(frame, reach=5), ls.defects(frame, 3.1)
    per_atom = [volumes.volume, volumes.cell_area, ls.surface_mesh(frame, 1.14).facet_area, cells.voronoi_volume]
    per_atom += [cells.face_count, found.coordination, ls.simplices(frame, reach=5).contracted_face_count]
    grains = ls.grains(frame, 1 + (frame.positions[:, 0] % CELL[0, 0] > 9), probe=1.14)
    totals = [
        ls.bodies(frame, 1.14).body_count,
        ls.bond_pairs(frame, 3.1).fcc_atoms,
        grains.boundary_area,
        *grains.volumes,
    ]
    return np.array(per_atom), np.array(totals)


@pytest.mark.parametrize(
    ("shell_radius", "shift", "shells_win"), [(1.28, 0, False), (0.5, 0, False), (1.28, 1, False), (1.3, 0, True)]
)
def test_the_larger_atom_gets_the_cell_and_then_the_lower_id(shell_radius, shift, shells_win):
    positions = np.vstack([CORES, CORES + shift * CELL[0]])
    both = ls.Frame(positions, CELL, radii={1: 1.28, 2: shell_radius}, types=np.repeat([1, 2], COUNT))
    per_atom, totals = fields(both)
    alone = fields(ls.Frame(CORES, CELL, radii=max(1.28, shell_radius)))
    winners, losers = np.split(per_atom, 2, axis=1)[:: -1 if shells_win else 1]
    # The simplices nudge each atom by its ID.
    assert winners[:-1] == pytest.approx(alone[0][:-1], abs=1e-7) and np.mean(winners[-1] == alone[0][-1]) > 0.99
    assert totals == pytest.approx(alone[1], rel=1e-6) and not losers.any()


def test_a_perfect_crystal_with_shells_is_solid():
    frame = ls.Frame(np.vstack([SITES, SITES]), CELL)
    assert ls.surface_mesh(frame).solid_volume == pytest.approx(np.linalg.det(CELL))


@pytest.mark.parametrize("analysis", [ls.surface_mesh, ls.atomic_volumes, ls.voronoi, ls.bond_pairs, ls.simplices])
def test_a_stray_copy_is_warned_of(analysis):
    with pytest.warns(ls.ResultWarning, match="atoms 101 and 501 are coincident"):
        analysis(ls.Frame(np.vstack([SITES, SITES[100] + CELL[0]]), CELL))


def test_many_atoms_at_one_place_are_refused():
    with pytest.raises(ls.InputError, match="2000 atoms, among them atom 1, are coincident"):
        ls.surface_mesh(ls.Frame(np.zeros((2000, 3)), radii=1), 1)


def test_hydrogens_of_radius_zero():
    oxygen = 1.25 * CORES
    both = ls.Frame(np.vstack([oxygen, oxygen + np.array([1, 0, 0])]), radii=np.repeat([1.6, 0], COUNT))
    alone = ls.Frame(oxygen, radii=1.6)
    assert ls.surface_mesh(both, 1.4).area == pytest.approx(ls.surface_mesh(alone, 1.4).area)
    assert ls.atomic_volumes(both, 1.4).volume == pytest.approx(
        np.pad(ls.atomic_volumes(alone, 1.4).volume, (0, COUNT))
    )
    assert ls.surface_mesh(both).probe == ls.surface_mesh(alone).probe


def test_points_alone_need_a_probe():
    points = ls.Frame(CORES, CELL, radii=np.zeros(COUNT))
    assert ls.surface_mesh(points, 2.42).area == pytest.approx(
        ls.surface_mesh(ls.Frame(CORES, CELL, radii=1.28), 1.14).area
    )
    with pytest.raises(ls.InputError, match="every radius is 0"):
        ls.surface_mesh(points)
