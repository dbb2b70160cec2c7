"""Clusters, sculpting, the rolling ball and tours."""

import math
import runpy

import numpy as np
import pytest
from scipy.spatial import ConvexHull, Delaunay, cKDTree

import lammps_surface as ls
from tests.points.shapes import bodies_of, on_sphere, scene
from tests.support.deck_parts import copper, python
from tests.support.lammps_runs import ROOT

EXAMPLES = ROOT / "examples"


def enclosed(points, boundary):
    return np.linalg.det(points[boundary]).sum() / math.factorial(points.shape[1])


@pytest.mark.parametrize("dimensions", [2, 3, 4])
def test_separate_blobs_are_their_hulls(dimensions):
    rng = np.random.default_rng(dimensions)
    blobs = [size * rng.random((40, dimensions)) + 9 * k for k, size in enumerate([1, 1.5, 0.6])]
    points = np.vstack([*blobs, blobs[0][:3]])
    found = ls.points.clusters(points, 4)
    # The other blobs are so far off that they take only slivers from a blob's own triangulation.
    assert [cluster.measure for cluster in found] == pytest.approx(
        [ConvexHull(blobs[k]).volume for k in (1, 0, 2)], rel=0.1
    )
    assert [cluster.points.tolist() for cluster in found] == [list(range(40 * k, 40 * k + 40)) for k in (1, 0, 2)]
    for cluster in found:
        assert enclosed(points - points[cluster.points[0]], cluster.boundary) == pytest.approx(
            cluster.measure, rel=1e-12
        )


def test_random_clusters_are_the_short_simplices():
    points = np.random.default_rng(0).random((500, 2))
    simplices = Delaunay(points).simplices
    short = simplices[
        np.linalg.norm(points[simplices] - points[np.roll(simplices, 1, axis=1)], axis=2).max(axis=1) <= 0.06
    ]
    found = ls.points.clusters(points, 0.06)
    assert {frozenset(row) for cluster in found for row in cluster.simplices} == set(map(frozenset, short))
    edges = [frozenset(edge) for cluster in found for edge in cluster.boundary]
    assert len(found) > 10
    assert len(set(edges)) == len(edges)


@pytest.mark.parametrize("scale", [1, 1e-10])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_grid_with_a_hole(dimensions, scale):
    grid = np.indices([9] * dimensions).reshape(dimensions, -1).T
    points = scale * grid[np.abs(grid - 4).max(axis=1) > 1]
    (cluster,) = ls.points.clusters(points, scale * dimensions**0.5)
    assert 8**dimensions - 4**dimensions < cluster.measure / scale**dimensions < 8**dimensions - 3**dimensions
    assert enclosed(points, cluster.boundary) == pytest.approx(cluster.measure, rel=1e-12, abs=0)
    assert ls.points.clusters(points, 9 * scale)[0].measure == pytest.approx(
        (8 * scale) ** dimensions, rel=1e-12, abs=0
    )


def test_flat_or_few_points_have_no_clusters():
    assert ls.points.clusters(np.arange(12.0).reshape(6, 2), 10) == ls.points.clusters(np.eye(3), 10) == ()


@pytest.mark.parametrize(("seed", "scale"), [(0, 1), (1, 1e-10)])
def test_sculpting_separate_spheres_and_tori(seed, scale):
    points, expected = scene(seed)
    triangles = ls.points.sculpt(points * scale)
    assert np.array(bodies_of(points, triangles)) == pytest.approx(np.array(expected), rel=0.03)
    assert len(np.unique(triangles)) == 9000


def test_sculpting_a_sphere_that_is_sampled_unevenly():
    points = on_sphere(np.random.default_rng(0), 60_000, 1, 0)
    points = points[np.random.default_rng(1).random(60_000) < np.where(points[:, 2] > 0.7, 0.3, 0.01)]
    assert bodies_of(points, ls.points.sculpt(points)) == [(0, pytest.approx(ConvexHull(points).volume, rel=1e-3))]


def test_a_ball_rolls_on_both_sides_of_a_sphere():
    points = on_sphere(np.random.default_rng(0), 800, 1, 0)
    mesh = ls.points.rolling_ball(np.vstack([points, points[:5]]), 0.4)
    assert mesh.void_volume == pytest.approx(ConvexHull(points).volume, rel=1e-12)
    assert mesh.vertices == pytest.approx(points[mesh.vertex_ids])


def crossings(path):
    """Among segments that are near enough to each other."""
    starts, ends = path, np.roll(path, -1, axis=0)
    near = cKDTree((starts + ends) / 2).query_ball_point((starts + ends) / 2, np.linalg.norm(ends - starts, axis=1))
    i, j = np.repeat(np.arange(len(path)), list(map(len, near))), np.concatenate(near)

    def straddles(i, j):
        sides = [
            np.linalg.det(np.stack([ends[i] - starts[i], point[j] - starts[i]], axis=1)) for point in (starts, ends)
        ]
        return sides[0] * sides[1] < -1e-30

    apart = ~np.isin((i - j) % len(path), [0, 1, len(path) - 1])
    return np.sum(straddles(i, j) & straddles(j, i) & apart)


def length(path):
    return np.linalg.norm(path - np.roll(path, 1, axis=0), axis=1).sum()


def test_a_long_tour_is_short_and_never_crosses_itself():
    points = np.random.default_rng(0).random((40_000, 2)) * [3, 2]
    order = ls.points.tour(points)
    assert np.array_equal(np.sort(order), np.arange(40_000))
    assert length(points[order]) < 1.25 * 0.7124 * math.sqrt(40_000 * 6)
    assert crossings(points[order]) == 0 < crossings(points[:50])


def test_tours_of_special_sets():
    angles = np.random.default_rng(0).permutation(50) * np.pi / 25
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    grid = np.indices((20, 20)).reshape(2, -1).T.astype(float)
    for points, best in [
        (np.vstack([circle, circle[::3]]), 100 * np.sin(np.pi / 50)),
        (np.outer(angles, [3, 4]), 10 * np.ptp(angles)),
        (np.column_stack([circle, circle[:, 0] * 0]), 100 * np.sin(np.pi / 50)),
        (np.ones((3, 2)), 0),
    ]:
        order = ls.points.tour(points)
        assert (order[0], sorted(order)) == (0, list(range(len(points))))
        assert length(points[order]) == pytest.approx(best)
    assert crossings(grid[ls.points.tour(grid)]) == 0
    assert ls.points.tour(np.empty((0, 2))).shape == (0,)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: ls.points.sculpt(np.eye(3)), "one plane"),
        (lambda: ls.points.sculpt(np.eye(2)), "rows of 3"),
        (lambda: ls.points.tour([[0, np.inf]]), "finite"),
        (lambda: ls.points.clusters([[1], [2]], 1), "2 or more"),
        (lambda: ls.points.clusters(np.eye(3), 0), "length"),
        (lambda: ls.points.rolling_ball(np.eye(3), -1), "radius"),
        (lambda: ls.atom_clusters(ls.Frame(np.eye(3)), 0), "cutoff"),
    ],
)
def test_bad_input_is_refused(action, message):
    with pytest.raises(ls.InputError, match=message):
        action()


def test_atom_clusters_join_across_the_cell_and_say_where_they_percolate():
    positions = [[0.2, 5, 5], [9.8, 5, 5], [5, 5, 5], *([2, 2, z] for z in range(10))]
    found = ls.atom_clusters(ls.Frame(positions, [10] * 3), 1.1)
    assert found.cluster.tolist() == [2, 2, 3] + [1] * 10
    assert found.percolates.tolist() == [[False, False, True], [False] * 3, [False] * 3]


def test_the_clusters_compute_equals_lammps_own(run):
    attach = 'ls.attach(lmp, "cu", radii=1.28, group="solute", computes=[ls.computes.Clusters(cutoff=3.0)])'
    result = run(
        f"""
{copper()}
set type 1 type/fraction 2 0.17 5
group solute type 2
compute theirs solute cluster/atom 3.0
{python(attach)}
thermo_style custom step v_cu_cluster_count v_cu_largest_cluster_atoms
dump atoms solute custom 1 atoms.dump id c_cu_cluster c_theirs
run 0
""",
        ranks=3,
    )
    (atoms,), (thermo,) = result.dump(), result.thermo()
    sizes = np.unique(atoms["c_theirs"], return_counts=True)[1]
    assert len(set(zip(atoms["cluster"], atoms["c_theirs"], strict=True))) == len(sizes) == thermo["cluster_count"] > 5
    assert len(set(atoms["cluster"])) == len(sizes)
    assert thermo["largest_cluster_atoms"] == sizes.max() == np.sum(atoms["cluster"] == 1)


def test_the_delaunay_example_equals_scipy(capsys):
    runpy.run_path(str(EXAMPLES / "delaunay_on_tree.py"), run_name="__main__")
    assert capsys.readouterr().out.count("the same as") == 2


def test_the_void_wall_example(capsys):
    runpy.run_path(str(EXAMPLES / "void_walls_from_defects.py"), run_name="__main__")
    rolled, meshed, sculpted = (
        np.array(line.split(":")[1].split(), float) for line in capsys.readouterr().out.splitlines()
    )
    assert rolled == pytest.approx(meshed, rel=0.06)
    assert meshed.sum() < sculpted[0] < 1.4 * meshed.sum()
