"""Grains as volumes for Gmsh, with periodic networks cut at the cell's faces."""

import meshio
import numpy as np
import pytest
from scipy.spatial import cKDTree

import lammps_surface as ls
from tests.support.meshes import build_polycrystal
from tests.support.samples import TRICLINIC, carved, fcc, shaken

SITES, CELL = fcc(4, 4, 5)


def seeded(count=4):
    gaps = (SITES / CELL.diagonal())[:, None] - np.random.default_rng(count).random((count, 3))
    return 1 + np.linalg.norm(gaps - np.rint(gaps), axis=2).argmin(axis=1)


def labeled(labels, pbc=True, shape=None, noise=0.08, origin=(0, 0, 0)):
    shape = np.eye(3) if shape is None else shape
    unit = abs(np.linalg.det(shape)) ** (1 / 3)
    frame = ls.Frame(shaken(SITES, noise) @ shape, CELL @ shape, pbc, 1.28 * unit, origin=origin)
    return frame, ls.grains(frame, labels, probe=1.5 * unit)


def ball(center):
    gaps = SITES - center
    return np.linalg.norm(gaps - np.rint(gaps / CELL.diagonal()) @ CELL, axis=1) < 4.5


def checkered():
    sites = np.indices((4, 4, 3)).reshape(3, -1).T
    frame = ls.Frame(sites + 0.25, [4, 4, 3], radii=0.5)
    return frame, ls.grains(frame, 1 + (sites[:, 0] // 2 + sites[:, 1] // 2) % 2, probe=0.6)


CASES = {
    "warm": lambda: labeled(seeded(), origin=(-3, 1, 20)),
    "perfect lattice": lambda: labeled(seeded(), noise=0),
    "triclinic, in meters": lambda: labeled(seeded(6), shape=1e-10 * TRICLINIC),
    "left-handed": lambda: labeled(seeded(5), shape=TRICLINIC * [1, 1, -1]),
    "slab": lambda: labeled(seeded(), (True, False, True)),
    "wire": lambda: labeled(seeded(), (False, True, False)),
    "laminate": lambda: labeled(1 + (SITES[:, 2] > 8), noise=0),
    "pieces that touch along edges": checkered,
    "one crystal": lambda: labeled(np.full(len(SITES), 7)),
    "inclusion": lambda: labeled(1 + ball(CELL.diagonal() / 2)),
    "inclusion in a face": lambda: labeled(2 - ball(CELL.diagonal() * [0, 0.5, 0.5])),
    "void at the corner": lambda: labeled(seeded() * ~ball(0)),
}


def filled_by_gmsh(path, grains):
    """The volume of each grain's tetrahedra."""
    import gmsh

    ls.write_grains(path, grains)
    gmsh.initialize(["gmsh", "-v", "1"], interruptible=False)
    try:
        gmsh.open(str(path))
        gmsh.model.mesh.generate(3)
        parts = [gmsh.model.getEntitiesForPhysicalGroup(3, number) for number in grains.numbers]
        elements = [np.concatenate([gmsh.model.mesh.getElementsByType(4, k)[0] for k in part]) for part in parts]
        sizes = [gmsh.model.mesh.getElementQualities(tags, "volume") for tags in elements]
    finally:
        gmsh.finalize()
    assert min(map(np.min, sizes)) > 0
    return np.array([size.sum() for size in sizes])


@pytest.mark.viewers
@pytest.mark.parametrize("name", CASES)
def test_gmsh_fills_the_cell(tmp_path, name):
    frame, grains = CASES[name]()
    filled = filled_by_gmsh(tmp_path / "grains.geo", grains)
    assert filled == pytest.approx(grains.volumes, rel=1e-9, abs=0)
    if frame.pbc.all() and grains.grain.all():
        assert filled.sum() == pytest.approx(abs(np.linalg.det(frame.cell)), rel=1e-11, abs=0)


@pytest.mark.viewers
@pytest.mark.parametrize(("pbc", "sweeps"), [(False, 0), (False, 10), (True, 10)])
def test_gmsh_fills_a_polycrystal_with_a_void(tmp_path, pbc, sweeps):
    positions = carved(shaken(build_polycrystal(32, 4, seed=2).positions, 0.07), [12, 20, 25], 5)
    frame = ls.Frame(positions, [32] * 3, pbc, radii=1.28)
    grains, mesh = ls.grains(frame, probe=1.5).smoothed(sweeps), ls.surface_mesh(frame, 1.5)
    filled = filled_by_gmsh(tmp_path / "grains.geo", grains)
    assert grains.grain_count > 2
    assert filled == pytest.approx(grains.volumes, rel=1e-6)
    assert filled.sum() == pytest.approx(32**3 - mesh.void_volume if pbc else mesh.solid_volume, rel=1e-6)


@pytest.mark.parametrize("name", ["warm", "perfect lattice", "triclinic, in meters", "left-handed", "slab"])
def test_opposite_faces_have_the_same_nodes_and_face_outward(tmp_path, name):
    frame, grains = CASES[name]()
    ls.write_grains(tmp_path / "grains.geo", grains.smoothed(3))
    read = meshio.read(tmp_path / "grains.surfaces.msh", "gmsh")
    fractions = (read.points - frame.origin) @ np.linalg.inv(frame.cell)
    for axis, letter in enumerate("xyz"):
        assert (f"{letter}lo" in read.field_data) == frame.pbc[axis]
        if frame.pbc[axis]:
            tags = read.cell_data["gmsh:physical"][0]
            low, high = (read.cells[0].data[tags == read.field_data[letter + end][0]] for end in ("lo", "hi"))
            assert np.abs(fractions[low, axis]).max() < (2e-3 if name == "perfect lattice" else 1e-12)
            assert len(low) == len(high)
            assert cKDTree(fractions[low.ravel()]).query(fractions[high.ravel()] - np.eye(3)[axis])[0].max() < 1e-12
            normals = np.cross(*(read.points[high[:, 1:]] - read.points[high[:, :1]]).swapaxes(0, 1))
            assert np.all(normals @ frame.cell[axis] > 0)
