from collections import Counter

import numpy as np
import pytest
from scipy.spatial import ConvexHull, HalfspaceIntersection

import lammps_surface as ls
from tests.support.crystals import CUBIC, NUMBERS, PRIMITIVE, SHEAR, crystal, icosahedron, repeated, shaken, with_images
from tests.support.references import glass, lammps_compute, melt, oxide

CUBE = ((0, 6), (8,), (12,))


def sheared(frame):
    return ls.Frame(frame.positions @ SHEAR, frame.cell @ SHEAR, radii=frame.radii, types=frame.types)


def lammps_cells(frame):
    first, second = (frame.radii[frame.types == kind][0] for kind in (1, 2))
    radius = f"variable radius atom (type==1)*{first}+(type==2)*{second}\ncomm_modify cutoff 11"
    return lammps_compute(frame, "voronoi/atom radius v_radius", 3, radius)


@pytest.mark.parametrize("sample", [glass, oxide])
@pytest.mark.parametrize("shape", [lambda frame: frame, sheared], ids=["as made", "sheared"])
def test_cells_match_lammps_and_fill_the_box(sample, shape):
    frame = shape(sample())
    expected = lammps_cells(frame)
    cells = ls.voronoi(frame)
    np.testing.assert_allclose(cells.voronoi_volume, expected[:, 0], rtol=1e-8)
    np.testing.assert_array_equal(cells.face_count, expected[:, 1])
    assert cells.total_voronoi_volume == pytest.approx(np.linalg.det(frame.cell), rel=1e-11)


def test_faces_match_an_intersection_of_half_spaces():
    frame = glass()
    cells = ls.voronoi(frame, faces=True)
    points, radii = with_images(frame.positions, frame.cell), np.tile(frame.radii, 27)
    for row in range(0, len(frame), 17):
        gaps = points - points[row]
        near = np.argsort(np.linalg.norm(gaps, axis=1))[1:80]
        offsets = (np.sum(gaps[near] ** 2, axis=1) + radii[row] ** 2 - radii[near] ** 2) / 2
        corners = HalfspaceIntersection(np.column_stack([gaps[near], -offsets]), np.zeros(3)).intersections
        expected = {}
        for other, offset in zip(near, offsets, strict=True):
            polygon = corners[np.abs(corners @ gaps[other] - offset) < 1e-9]
            if len(polygon):
                flat = polygon @ np.linalg.svd(gaps[other, None])[2][1:].T
                expected[frame.ids[other % len(frame)]] = (len(polygon), ConvexHull(flat).volume, *gaps[other])
        span, faces = slice(*cells.faces.start[row : row + 2]), cells.faces
        assert faces.neighbor_id[span].tolist() == sorted(expected)
        found = np.column_stack([faces.edge_count[span], faces.area[span], faces.vector[span]])
        np.testing.assert_allclose(found, [expected[key] for key in sorted(expected)], atol=1e-9)
        np.testing.assert_array_equal(cells.voronoi_index[row], np.bincount(faces.edge_count[span], None, 13)[3:])
    np.testing.assert_array_equal(ls.voronoi(frame, contract=False).voronoi_index, cells.voronoi_index)
    (index, count), *_ = cells.commonest_indices(3)
    tally = Counter(map(tuple, cells.voronoi_index.tolist()))
    assert tally[(*index, *[0] * (10 - len(index)))] == count == max(tally.values())


@pytest.mark.parametrize("name", PRIMITIVE)
@pytest.mark.parametrize("scale", [1e-10, 1, 1e10])
def test_primitive_cells(name, scale):
    positions, cell = repeated(PRIMITIVE[name], 1, 1, 1)
    cells = ls.voronoi(ls.Frame(scale * positions, scale * cell))
    np.testing.assert_allclose(cells.voronoi_volume, abs(np.linalg.det(scale * cell)) / len(positions), rtol=1e-11)
    assert set(cells.shape) == {NUMBERS[name]}
    assert set(cells.face_count) == {14 if name == "bcc" else 12}


def test_unequal_atoms_of_a_two_atom_cell():
    # The larger atom's cell is a cube less eight corners that do not meet, and the smaller's an octahedron.
    cells = ls.voronoi(ls.Frame([[0, 0, 0], [0.5, 0.5, 0.5]], np.eye(3), radii=[np.sqrt(0.36), 0.1]))
    octahedron = 4 / 3 * (0.75 - 0.35) ** 3
    np.testing.assert_allclose(cells.voronoi_volume, [1 - octahedron, octahedron], rtol=1e-11)
    assert cells.face_count.tolist() == [14, 8]


def test_a_buried_atom_has_an_empty_cell():
    cells = ls.voronoi(ls.Frame([[0, 0, 0], [0.5, 0.5, 0.5]], np.eye(3), radii=[0.9, 0.1]))
    np.testing.assert_allclose(cells.voronoi_volume, [1, 0], atol=1e-11)
    assert (cells.face_count.tolist(), cells.open_cells) == ([6, 0], 0)


@pytest.mark.parametrize("count", [1, 2, 5, 3000])
def test_random_points_fill_the_box(count):
    cells = ls.voronoi(ls.Frame(np.random.default_rng(count).uniform(-2, 3, (count, 3)) @ SHEAR, SHEAR))
    assert cells.total_voronoi_volume == pytest.approx(1, rel=1e-10)


@pytest.mark.parametrize("name", NUMBERS)
def test_contraction_recognizes_noisy_crystals(name):
    frame = crystal(name, 9, 0.033)
    assert getattr(ls.voronoi(frame), f"{name}_cells") >= 0.98 * len(frame)


@pytest.mark.parametrize("noise", [0, 1e-15, 1e-12, 1e-10, 1e-9, 1e-8, 1e-5])
@pytest.mark.parametrize("name", ["fcc", "hcp"])
def test_nearly_degenerate_crystals(name, noise):
    frame = crystal(name, 4, noise)
    cells = ls.voronoi(frame)
    assert set(cells.shape) == {NUMBERS[name]}
    assert cells.total_voronoi_volume == pytest.approx(np.linalg.det(frame.cell), rel=1e-10)
    np.testing.assert_array_equal(cells.signatures[:, 2, :3], [[[0, 24, 0], [3, 18, 3]][name == "hcp"]] * len(frame))


def test_a_melt_is_not_crystalline_and_its_contracted_cells_are_polyhedra():
    cells = ls.voronoi(melt())
    assert cells.fcc_cells + cells.hcp_cells + cells.bcc_cells < 0.02 * len(melt())
    faces, corners, edges = cells.signatures.transpose(1, 0, 2)
    assert set(faces.sum(axis=1) + corners.sum(axis=1) - edges.sum(axis=1)) == {2}
    np.testing.assert_array_equal(faces @ np.arange(3, 13), 2 * edges.sum(axis=1))
    assert faces.sum() < cells.face_count.sum()
    np.testing.assert_array_equal(ls.voronoi(melt(), x=0, y=0).signatures[:, 0], cells.voronoi_index)


def test_an_icosahedron_has_one_closed_cell():
    cells = ls.voronoi(ls.Frame(shaken(icosahedron(), 0.02)))
    assert cells.shape.tolist() == [4] + [5] * 12
    assert cells.is_open.tolist() == [False] + [True] * 12


@pytest.mark.parametrize("noise", [0, 1e-11, 1e-7, 0.01])
def test_a_pattern_of_the_user(noise):
    frame = crystal("sc", 6, noise)
    assert ls.voronoi(frame).other_cells == len(frame)
    cells = ls.voronoi(frame, patterns={"cubic": CUBE})
    assert (set(cells.shape), cells.pattern_cells, cells.other_cells) == ({6}, {"cubic": len(frame)}, 0)


@pytest.mark.parametrize("noise", [0, 0.04])
def test_a_slab_is_open_whatever_the_box(noise):
    sites, cell = repeated(CUBIC["fcc"], 4, 4, 4)
    outer = (sites[:, 2] == 0) | (sites[:, 2] == sites[:, 2].max())
    boxes = [(cell + np.diag([0, 0, gap]), True) for gap in (4, 40, 1e5)] + [(cell, (1, 1, 0))]
    results = [ls.voronoi(ls.Frame(shaken(sites, noise), *box)) for box in boxes]
    for cells in results:
        np.testing.assert_array_equal(cells.is_open, outer)
        np.testing.assert_allclose(cells.voronoi_volume, results[0].voronoi_volume, rtol=1e-9)
        assert not cells.voronoi_volume[outer].any()
    closed = ls.voronoi(ls.Frame(shaken(sites, noise), boxes[0][0]), reach=4)
    assert closed.total_voronoi_volume == pytest.approx(np.linalg.det(boxes[0][0]))


def test_centers_and_neighbors():
    frame = oxide()
    silicon = frame.types == 1
    everyone, among_all = ls.voronoi(frame), ls.voronoi(frame, centers=silicon)
    np.testing.assert_allclose(among_all.voronoi_volume, everyone.voronoi_volume * silicon, rtol=1e-12)
    np.testing.assert_array_equal(among_all.shape, everyone.shape * silicon)
    among_own = ls.voronoi(frame, neighbors=silicon, faces=True)
    expected = lammps_compute(
        ls.Frame(frame.positions[silicon], frame.cell), "voronoi/atom", 3, "comm_modify cutoff 13"
    )
    np.testing.assert_allclose(among_own.voronoi_volume[silicon], expected[:, 0], rtol=1e-8)
    np.testing.assert_array_equal(np.diff(among_own.faces.start), among_own.face_count)
    assert set(among_own.faces.neighbor_id) == set(frame.ids[silicon])


def test_centers_that_bound_no_cell():
    positions, cell = repeated(CUBIC["bcc"], 3, 3, 3)
    middle = np.arange(len(positions)) % 2 == 1
    cells = ls.voronoi(ls.Frame(positions, cell), centers=middle, neighbors=~middle)
    # Eight neighbors at a distance of one leave an octahedron whose inscribed sphere has a radius of a half.
    np.testing.assert_allclose(cells.voronoi_volume, middle * np.sqrt(3) / 2, rtol=1e-11)
    np.testing.assert_array_equal(cells.voronoi_index[:, 0], 8 * middle)
