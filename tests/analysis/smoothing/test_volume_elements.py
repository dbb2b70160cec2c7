"""Smoothing of surfaces that tetrahedra are attached to."""

import runpy
from itertools import combinations

import numpy as np
import pytest
from scipy.spatial import Delaunay

import lammps_surface as ls
from tests.support.lammps_runs import ROOT
from tests.support.meshes import normals, sphere, voxel_mesh

FILM = runpy.run_path(str(ROOT / "examples" / "film_over_trench.py"))
volumes = FILM["volumes"]


def qualities(vertices, tetrahedra):
    edges = [np.sum((vertices[a] - vertices[b]) ** 2, axis=1) for a, b in combinations(tetrahedra.T, 2)]
    return 72**0.5 * volumes(vertices, tetrahedra) / np.mean(edges, axis=0) ** 1.5


def area(vertices, triangles):
    return np.linalg.norm(normals(vertices, triangles), axis=1).sum() / 2


def voxels(labels):
    """Vertices, triangles, sides, tetrahedra and the label of each of those."""
    corners, triangles, sides = voxel_mesh(labels)
    shape = np.add(labels.shape, 1)
    vertices = np.indices(shape).reshape(3, -1).T.astype(float)
    # The six tetrahedra around each cube's diagonal have the diagonals that voxel_mesh draws on its faces.
    order = np.array([[0, 1, 2], [1, 2, 0], [2, 0, 1], [0, 2, 1], [1, 0, 2], [2, 1, 0]])
    paths = np.cumsum(np.pad(np.eye(3, dtype=int)[order], ((0, 0), (1, 0), (0, 0))), axis=1)
    paths[3:] = paths[3:, [1, 0, 2, 3]]
    tetrahedra = np.ravel_multi_index((np.argwhere(labels)[:, None, None] + paths).reshape(-1, 3).T, shape)
    numbers = np.ravel_multi_index(corners.astype(int).T, shape)
    return vertices, numbers[triangles], sides, tetrahedra.reshape(-1, 4), np.repeat(labels[labels != 0], 6)


def assert_sound(before, after, tetrahedra):
    assert np.all(qualities(after, tetrahedra) >= np.minimum(qualities(before, tetrahedra) / 2, 0.1) - 1e-12)
    assert volumes(after, tetrahedra).sum() == pytest.approx(volumes(before, tetrahedra).sum(), rel=1e-12, abs=0)


@pytest.mark.parametrize("scale", [1, 1e-10])
def test_a_cube_is_rounded_where_its_surface_alone_would_invert_elements(scale):
    vertices, triangles, sides, tetrahedra, _ = voxels(np.ones((9, 9, 9), int))
    vertices *= scale
    alone = ls.smooth_surface(vertices, triangles, 15, sides=sides)
    assert volumes(alone, tetrahedra).min() < 0
    smooth = ls.smooth_surface(vertices, triangles, 15, sides=sides, tetrahedra=tetrahedra)
    assert_sound(vertices, smooth, tetrahedra)
    assert area(smooth, triangles) < 1.05 * area(alone, triangles)


@pytest.mark.parametrize("method", ["edge", "node"])
def test_every_material_keeps_its_volume(method):
    places = np.indices((7, 7, 7)).transpose(1, 2, 3, 0)[..., None, :]
    labels = np.linalg.norm(places - np.random.default_rng(1).uniform(0, 7, (5, 3)), axis=-1).argmin(axis=-1)
    vertices, triangles, sides, tetrahedra, label = voxels(labels)
    smooth = ls.smooth_surface(vertices, triangles, 6, sides=sides, method=method, tetrahedra=tetrahedra)
    assert_sound(vertices, smooth, tetrahedra)
    assert np.bincount(label, volumes(smooth, tetrahedra))[1:] == pytest.approx(np.bincount(labels.flat)[1:], rel=1e-12)
    assert area(smooth, triangles) < {"edge": 0.88, "node": 1}[method] * area(vertices, triangles)


def test_a_rough_ball_with_slivers_and_either_orientation():
    rng, (shell, triangles) = np.random.default_rng(0), sphere(200)
    vertices = np.vstack([shell, sphere(150)[0] * rng.uniform(0.2, 0.9, (150, 1))])
    tetrahedra = Delaunay(vertices).simplices
    vertices *= 1 + 0.03 * np.sin(9 * vertices[:, :1])
    smooth = ls.smooth_surface(vertices, triangles, tetrahedra=tetrahedra)
    backward = volumes(vertices, tetrahedra) < 0
    assert 0 < backward.mean() < 1
    tetrahedra[backward] = tetrahedra[backward][:, [1, 0, 2, 3]]
    assert_sound(vertices, smooth, tetrahedra)
    assert qualities(smooth, tetrahedra).mean() > qualities(vertices, tetrahedra).mean()
    assert area(smooth, triangles) < area(vertices, triangles)


def test_the_rest_of_the_outside_stays_and_the_ways_to_stop_hold():
    vertices, triangles, tetrahedra = FILM["substrate"]()
    smooth = ls.smooth_surface(vertices, triangles, 4, max_displacement=0.2, tetrahedra=tetrahedra)
    moved = np.linalg.norm(smooth - vertices, axis=1)
    assert 0.15 < moved.max() <= 0.2
    assert not moved[np.any(vertices == 0, axis=1)].any()
    once = ls.smooth_surface(vertices, triangles, 1, tetrahedra=tetrahedra)
    assert np.array_equal(ls.smooth_surface(vertices, triangles, 9, tolerance=0.9, tetrahedra=tetrahedra), once)


@pytest.mark.parametrize(
    ("tetrahedra", "message"),
    [
        ([[0, 1, 2]], "rows of 4"),
        ([[0, 1, 2, 6]], "four different vertices from 0 to 5"),
        ([[0, 1, 0, 3]], "four different"),
        ([[0, 1, 2, 3], [0, 1, 2, 5]], "tetrahedron 1 is flat"),
        ([[0, 1, 2, 3], [0, 1, 2, 4]], "already inverted"),
        ([[0, 1, 3, 4]], "not a face"),
        ([], "not a face"),
    ],
)
def test_bad_elements_are_refused(tetrahedra, message):
    vertices = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1], [1, 1, 0]]
    with pytest.raises(ls.InputError, match=message):
        ls.smooth_surface(vertices, [[0, 2, 1]], tetrahedra=tetrahedra)


def test_the_film_grows_to_the_end_only_with_smoothing():
    assert FILM["grow"](smoothing=False)[1] < 0.6 * FILM["STEPS"]
    vertices, steps, drift = FILM["grow"](smoothing=True)
    assert steps == FILM["STEPS"]
    assert drift < 1e-13
    start, _, tetrahedra = FILM["substrate"]()
    assert qualities(vertices, tetrahedra).min() > qualities(start, tetrahedra).min()
