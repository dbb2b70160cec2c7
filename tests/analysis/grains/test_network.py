"""The boundary network for given labels."""

import warnings

import numpy as np
import pytest
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

import lammps_surface as ls
from lammps_surface.analysis.grains import boundary_network
from tests.support.crystals import CUBIC, repeated
from tests.support.meshes import build_polycrystal, is_watertight, material_volumes, none_inverted, normals
from tests.support.samples import BOND, COPPER, A, cluster, degenerate, fcc, fcc_box, foam, shaken, turned


def assert_matches_cells(frame, labels, probe=None, tolerance=1e-4):
    """The volume kernel finds each atom's part of the core in quite another way."""
    grains = ls.grains(frame, labels, probe=probe)
    cores = ls.atomic_volumes(frame, probe).core_volume
    assert grains.volumes == pytest.approx([cores[labels == number].sum() for number in grains.numbers], abs=tolerance)
    assert is_watertight(grains, frame.cell if frame.pbc.any() else None)
    return grains


@pytest.mark.parametrize("pbc", [True, (True, False, True), False])
@pytest.mark.parametrize("amplitude", [0, 1e-9, 0.1])
def test_a_foam_with_labels(pbc, amplitude):
    positions, cell = foam(3, (6, 6, 6), holes=6, amplitude=amplitude)
    labels = np.array([7, -2, 30, 4, 5])[
        np.argmin(np.linalg.norm(positions[:, None] - positions[::150][:5], axis=2), axis=1)
    ]
    frame = ls.Frame(positions, cell, pbc, **COPPER)
    grains = assert_matches_cells(frame, labels)
    assert np.array_equal(grains.grain, labels)
    assert set(grains.sides.flat) == {0, *labels}
    assert grains.volumes.sum() == pytest.approx(ls.surface_mesh(frame).solid_volume, rel=1e-9)

    smooth = grains.smoothed(100)
    assert smooth.volumes == pytest.approx(grains.volumes, rel=1e-12)
    assert none_inverted(grains.vertices, smooth.vertices, grains.triangles)
    assert smooth.boundary_area < 0.85 * grains.boundary_area
    assert is_watertight(smooth, cell)
    if pbc is False:
        assert material_volumes(smooth.vertices, smooth.triangles, smooth.sides) == pytest.approx(
            grains.volumes, rel=1e-12
        )


def test_random_labels_on_random_and_degenerate_frames():
    frames = [
        ({"positions": x, "radii": r}, p) for x, r, p in (cluster(seed, 60, 0.5 + seed / 30, 1.4) for seed in range(15))
    ]
    for seed, (arguments, probe) in enumerate([*frames, *map(degenerate, range(60))]):
        frame = ls.Frame(**arguments)
        assert_matches_cells(frame, np.random.default_rng(seed).integers(1, 4, len(frame)), probe)


@pytest.mark.parametrize(
    ("seed", "noise"), [(116, 1e-7), (709, 1e-6), (774, 1e-5), (1209, 0), (1587, 1e-9), (1906, 1e-13)]
)
def test_thin_cells_and_faces_that_nearly_lie_in_facets(seed, noise):
    arguments, probe = degenerate(seed)
    frame = ls.Frame(**arguments | {"positions": shaken(arguments["positions"], noise, seed)})
    assert_matches_cells(frame, np.random.default_rng(seed).integers(1, 4, len(frame)), probe)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_laminate_has_the_faces_of_rhombic_dodecahedra(seed):
    sites, cell = fcc(4, 4, 6)
    labels = 1 + (sites[:, 2] > 1.9 * A)
    positions, cell, origin = turned(sites, seed, cell) if seed else (sites, cell, None)
    grains = ls.grains(ls.Frame(positions, cell, origin=origin, **COPPER), labels)
    assert grains.volumes == pytest.approx(np.array([32, 64]) * A**3, rel=1e-11)
    assert grains.boundary_area == pytest.approx(32 * 2**0.5 * A**2, rel=1e-9)
    assert np.linalg.norm(normals(grains.vertices, grains.triangles), axis=1) == pytest.approx(A**2 / 32**0.5, rel=1e-6)
    assert grains.smoothed(100).boundary_area == pytest.approx(32 * A**2, rel=1e-6)
    assert (grains.boundaries.tolist(), grains.neighbors(2).tolist(), grains.triple_line_length) == ([[1, 2]], [1], 0)


def test_triple_lines_and_junctions_of_three_columns():
    sites = shaken(fcc_box(10, 10, 5), 0.03)
    grains = ls.grains(
        ls.Frame(sites, **COPPER), 1 + ((np.arctan2(*(sites[:, :2] - 18.55).T) + np.pi) * 1.5 // np.pi).astype(int)
    )
    smooth = grains.smoothed(100)
    assert set(map(tuple, grains.triple_line_sides.tolist())) == {(1, 2, 3), (0, 1, 2), (0, 1, 3), (0, 2, 3)}
    assert np.sort(smooth.junction_points[:, 2]) == pytest.approx([0, 5 * A], abs=0.1)
    assert smooth.triple_line_length == pytest.approx(5 * A, rel=0.1)
    assert grains.triple_line_length > 1.1 * smooth.triple_line_length


@pytest.mark.parametrize(("lattice", "side", "amplitude"), [("fcc", 44, 0), ("bcc", 48, 0.1)])
def test_a_kelvin_foam_has_the_edges_and_faces_of_truncated_octahedra(lattice, side, amplitude):
    corners = np.indices((2, 2, 2)).reshape(3, -1).T
    centers = (np.vstack([corners, corners + 0.5]) * side / 2 + 1) % side
    sites, cell = (BOND * part for part in repeated(CUBIC[lattice], 11, 11, 11))
    sites -= cell.sum(axis=0) / 2
    sites, turns = sites[np.linalg.norm(sites, axis=1) < 0.3 * side], Rotation.random(16, random_state=1).as_matrix()
    positions, labels = ((sites @ turns + centers[:, None]) % side).reshape(-1, 3), np.repeat(range(16), len(sites))
    kept = np.flatnonzero(cKDTree(centers, boxsize=side).query(positions)[1] == labels)
    kept = np.delete(kept, cKDTree(positions[kept], boxsize=side).query_pairs(1.6, output_type="ndarray")[:, 0])
    frame = ls.Frame(shaken(positions[kept], amplitude), [side] * 3, **COPPER)
    grains = ls.grains(frame, labels[kept] + 1, probe=1.9)
    smooth, edge = grains.smoothed(), side / 32**0.5
    assert smooth.triple_line_length == pytest.approx(16 * 12 * edge, rel=0.04)
    assert smooth.boundary_area == pytest.approx(8 * (6 + 12 * 3**0.5) * edge**2, rel=0.04)
    assert smooth.volumes == pytest.approx(grains.volumes, rel=1e-12)
    assert none_inverted(grains.vertices, smooth.vertices, grains.triangles)


@pytest.mark.parametrize("sweeps", [10, 100])
def test_a_curved_triple_line_does_not_shrink_away(sweeps):
    """A ball of one label lies across the boundary between two others."""
    sites, cell = fcc(11, 11, 11)
    gaps = sites - 5.25 * A
    labels = np.where(np.linalg.norm(gaps, axis=1) < 14, 3, 1 + (gaps[:, 2] > 0))
    smooth = ls.grains(ls.Frame(shaken(sites), cell, **COPPER), labels).smoothed(sweeps)
    assert smooth.triple_line_length == pytest.approx(2 * np.pi * 14, rel=0.04)


def test_one_label_and_none():
    sites, cell = fcc(3, 3, 3)
    frame = ls.Frame(sites, cell)
    whole = ls.grains(frame, np.full(108, 5))
    assert (whole.volumes.tolist(), len(whole.triangles)) == ([pytest.approx(27 * A**3)], 0)
    assert ls.grains(frame, (np.arange(108) == 40) * 3).volumes == pytest.approx([A**3 / 4])
    assert ls.grains(ls.Frame([])).smoothed().grain_count == 0
    with pytest.raises(ls.InputError, match="labels"):
        ls.grains(frame, np.full(108, 0.5))


def test_a_crack_that_no_attempt_closes_gives_a_warning(monkeypatch):
    arguments, probe = degenerate(23)
    frame = ls.Frame(**arguments | {"positions": shaken(arguments["positions"], 1e-7, 23)})
    labels = np.random.default_rng(23).integers(1, 4, len(frame))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*not closed")
        assert_matches_cells(frame, labels, probe)
    # No input is known that defeats all the attempts, so only one is left here.
    monkeypatch.setattr(boundary_network, "_ATTEMPTS", ((3.7e-8, 2e-9),))
    with pytest.warns(ls.ResultWarning, match="not closed"):
        grains = ls.grains(frame, labels, probe=probe)
    assert not is_watertight(grains, frame.cell if frame.pbc.any() else None)


def test_labels_past_32_bits_stay_apart():
    sites, cell = fcc(4, 4, 4)
    frame, part = ls.Frame(shaken(sites, 0.05), cell, **COPPER), (sites[:, 0] > 7) + 2 * (sites[:, 1] > 7)
    labels = np.array([1, 2**31, 2**32 + 1, 2**53])
    assert assert_matches_cells(frame, labels[part]).numbers.tolist() == labels.tolist()


def free_standing():
    built = build_polycrystal(40, 5, seed=2)
    positions = shaken(built.positions, 0.07)
    return ls.grains(ls.Frame(positions[np.linalg.norm(positions - [12, 20, 25], axis=1) > 5], radii=1.28), probe=1.5)


@pytest.mark.viewers
def test_vtk_reads_the_sides(tmp_path):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

    grains = free_standing()
    ls.write_grains(tmp_path / "grains.vtp", grains)
    reader = vtkXMLPolyDataReader()
    reader.SetFileName(str(tmp_path / "grains.vtp"))
    reader.Update()
    tags = [vtk_to_numpy(reader.GetOutput().GetCellData().GetArray(name)) for name in ("behind", "in_front")]
    assert np.array_equal(np.column_stack(tags), grains.sides)
