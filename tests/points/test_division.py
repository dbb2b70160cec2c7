"""The Delaunay division and the convex hull, against SciPy and their definitions."""

import math
from collections import Counter

import numpy as np
import pytest
import scipy.spatial
from ase.build import bulk
from scipy.spatial import ConvexHull, Delaunay, cKDTree

import lammps_surface as ls
from tests.support.samples import fcc, turned

SIZES = {2: 3000, 3: 800, 4: 200}


def as_set(simplices):
    return set(map(tuple, np.sort(simplices).tolist()))


def longest_edges(points, simplices):
    return np.linalg.norm(points[simplices][:, None] - points[simplices][:, :, None], axis=3).max(axis=(1, 2))


def lattice(name):
    if name.endswith("d"):
        dimensions = int(name[0])
        return np.indices([{2: 20, 3: 7, 4: 4}[dimensions]] * dimensions).reshape(dimensions, -1).T * 2.5
    return bulk("X", name.removesuffix(" crystal"), a=3.615).repeat(5).positions


LATTICES = ["2d", "3d", "4d", "fcc", "bcc", "hcp", "diamond crystal"]


def placed(points, how):
    rotation = np.linalg.qr(np.random.default_rng(3).normal(size=(points.shape[1],) * 2))[0]
    return {"upright": points, "turned": points @ rotation + 300, "in meters": points @ rotation * 1e-10}[how]


def assert_divides_the_hull(points, division, tolerance):
    """A face that matched no other would add to the area of the outside."""
    dimensions, hull = points.shape[1], ConvexHull(points)
    edges = points[division.simplices[:, 1:]] - points[division.simplices[:, :1]]
    assert division.measures == pytest.approx(np.linalg.det(edges) / math.factorial(dimensions), rel=1e-9, abs=0)
    assert division.measures.min() > 0
    assert division.measures.sum() == pytest.approx(hull.volume, rel=tolerance, abs=0)
    faces = Counter(tuple(np.delete(row, k)) for row in np.sort(division.simplices) for k in range(dimensions + 1))
    outside = np.array([face for face, uses in faces.items() if uses == 1])
    areas = np.linalg.svd(points[outside[:, 1:]] - points[outside[:, :1]], compute_uv=False).prod(axis=1)
    assert areas.sum() / math.factorial(dimensions - 1) == pytest.approx(hull.area, rel=tolerance, abs=0)
    assert (max(faces.values()), len(outside)) == (2, np.sum(division.neighbors < 0))
    assert len(np.unique(division.simplices)) == len(points)


@pytest.mark.parametrize("dimensions", SIZES)
def test_random_points_are_divided_as_by_scipy(dimensions):
    points = np.random.default_rng(dimensions).normal(size=(SIZES[dimensions], dimensions))
    ours, theirs = ls.points.delaunay(np.vstack([points, points[:9]])), Delaunay(points)
    assert as_set(ours.simplices) == as_set(theirs.simplices)

    def across(mesh):
        names = [*map(frozenset, mesh.simplices.tolist()), None]
        return {(names[s], mesh.simplices[s, k]): names[n] for (s, k), n in np.ndenumerate(mesh.neighbors)}

    assert across(ours) == across(theirs)
    distances = np.linalg.norm(points[ours.simplices] - ours.circumcenters[:, None], axis=2)
    assert np.allclose(distances, ours.circumradii[:, None], rtol=1e-9)


@pytest.mark.parametrize("how", ["upright", "turned", "in meters"])
@pytest.mark.parametrize("name", LATTICES)
def test_a_lattice_has_no_flat_simplex_and_its_faces_match(name, how):
    points = placed(lattice(name), how)
    division = ls.points.delaunay(points)
    assert_divides_the_hull(points, division, 1e-10)
    assert division.measures.min() > 0.5 * division.measures.mean()
    assert np.allclose(cKDTree(points).query(division.circumcenters)[0], division.circumradii, rtol=1e-9, atol=0)


@pytest.mark.parametrize("decimals", [4, 6, 10])
def test_a_lattice_with_rounded_coordinates(decimals):
    points = placed(fcc(4, 4, 4)[0], "turned").round(decimals)
    assert_divides_the_hull(points, ls.points.delaunay(points), 10.0**-decimals)


@pytest.mark.parametrize(("dimensions", "length"), [(2, 0.04), (3, 0.2), (4, 0.5)])
def test_partitions_give_scipys_short_simplices(dimensions, length):
    points = np.random.default_rng(0).random((SIZES[dimensions], dimensions)) * [3, 0.3, 1, 1][:dimensions]
    whole = Delaunay(points).simplices
    short = whole[longest_edges(points, whole) <= length]
    assert 0.1 < len(short) / len(whole) < 0.9
    assert as_set(ls.points.delaunay(points, length, partition_size=40).simplices) == as_set(short)


@pytest.mark.parametrize("name", ["2d", "3d", "fcc", "hcp"])
def test_partitions_settle_a_lattices_ties_alike(name):
    points = placed(lattice(name), "turned")
    whole = ls.points.delaunay(points).simplices
    short = whole[longest_edges(points, whole) <= 5.2]
    assert len(short) > len(points)
    assert np.array_equal(ls.points.delaunay(points, 5.2, partition_size=10).simplices, short)


def test_no_partition_holds_much_of_a_large_set(monkeypatch):
    sizes = []
    monkeypatch.setattr(scipy.spatial, "Delaunay", lambda points: sizes.append(len(points)) or Delaunay(points))
    # The line of points makes partitions that are flat.
    points = np.vstack([np.random.default_rng(0).random((8000, 2)), np.outer(np.arange(900), [0.01, 0]) + 2])
    assert ls.points.delaunay(points, 0.03, partition_size=300).measures.sum() == pytest.approx(0.93, abs=0.05)
    assert max(sizes) < 900


def test_points_that_precision_cannot_part_give_a_warning():
    points = np.random.default_rng(0).random((50, 2))
    with pytest.warns(ls.ResultWarning, match="left out"):
        ls.points.delaunay(np.vstack([points, 0.5 + 1e-12 * points]))


def assert_encloses(points, hull, tolerance):
    theirs, dimensions = ConvexHull(points), points.shape[1]
    enclosed = np.linalg.det(points[hull.boundary] - points.mean(axis=0)).sum() / math.factorial(dimensions)
    expected = pytest.approx([theirs.volume, theirs.volume, theirs.area], rel=tolerance, abs=0)
    assert [enclosed, hull.measure, hull.boundary_measure] == expected


@pytest.mark.parametrize("dimensions", SIZES)
def test_the_hull_of_random_points_is_scipys(dimensions):
    points = np.random.default_rng(0).normal(size=(SIZES[dimensions], dimensions))
    hull = ls.points.hull(np.vstack([points, points]))
    assert as_set(hull.boundary) == as_set(ConvexHull(points).simplices)
    assert_encloses(points, hull, 1e-12)


@pytest.mark.parametrize("how", ["upright", "turned", "in meters"])
@pytest.mark.parametrize("name", ["2d", "3d", "4d", "fcc", "bcc"])
def test_the_hull_of_a_lattice_has_only_its_corners(name, how):
    points = placed(lattice(name), how)
    hull = ls.points.hull(points)
    assert len(hull.points) == 2 ** points.shape[1]
    assert_encloses(points, hull, 1e-10)


@pytest.mark.parametrize("decimals", [6, 11, 12, 13])
def test_the_hull_of_a_lattice_with_rounded_coordinates(decimals):
    points = turned(fcc(6, 6, 6)[0], 2, np.eye(3))[0].round(decimals)
    assert_encloses(points, ls.points.hull(points), 1e-9)


@pytest.mark.parametrize("function", [ls.points.delaunay, ls.points.hull])
@pytest.mark.parametrize(
    ("points", "message"),
    [
        (np.empty((0, 3)), "at least 4 points"),
        (np.ones((9, 2)), "on one line"),
        (placed(np.pad(lattice("2d"), ((0, 0), (0, 1))), "turned"), "in one plane"),
        ([[0, 0], [1, 0], [0, np.nan]], "finite"),
        ([[0], [1]], "2 or more"),
    ],
)
def test_bad_points_are_refused(function, points, message):
    with pytest.raises(ls.InputError, match=message):
        function(points)
