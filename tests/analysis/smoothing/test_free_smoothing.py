"""The figures of Kuprat et al., and the guards, on meshes and curves that a user brings."""

import runpy

import numpy as np
import pytest

import lammps_surface as ls
from tests.support.lammps_runs import ROOT
from tests.support.meshes import graph_of, material_volumes, none_inverted, normals, sphere, voxel_mesh


def area(curve):
    x, y = (curve - curve[0]).T
    return np.sum(x * np.roll(y, -1) - y * np.roll(x, -1)) / 2


def star(tips=8):
    angles, radii = np.arange(2 * tips) * np.pi / tips, np.resize([1, 0.5], 2 * tips)
    return radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


def test_single_nodes_leave_a_star_and_edges_round_it():
    assert ls.smooth_curve(star(), 100, method="node") == pytest.approx(star(), abs=1e-12)
    rounded = ls.smooth_curve(star(), 100)
    radii = np.linalg.norm(rounded - rounded.mean(axis=0), axis=1)
    assert radii.std() < 0.01 * radii.mean()
    assert area(rounded) == pytest.approx(area(star()), rel=1e-12)


def test_one_relaxation_of_an_edge_is_the_papers():
    trapezium = ls.smooth_curve([[0, 0], [0.5, 2], [2, 1], [3, 0]], 1, closed=False)
    assert trapezium == pytest.approx(np.array([[0, 0], [1, 3.25 / 2], [2, 3.25 / 2], [3, 0]]))


@pytest.mark.parametrize("closed", [True, False])
@pytest.mark.parametrize("options", [{}, {"omega": 0.3}, {"method": "node"}, {"max_displacement": 0.05}])
def test_curves_keep_their_area(closed, options):
    curve = star(30) * np.random.default_rng(0).uniform(0.9, 1.1, (60, 1)) + 100
    smooth = ls.smooth_curve(curve, 100, closed, **options)
    assert area(smooth) == pytest.approx(area(curve), rel=1e-12)
    assert 0.01 < np.linalg.norm(smooth - curve, axis=1).max() <= options.get("max_displacement", np.inf) + 1e-12
    assert np.array_equal(smooth[[0, -1]], curve[[0, -1]]) != closed


def test_a_repeated_first_point_stays_repeated():
    assert np.array_equal(ls.smooth_curve(star()[np.arange(17) % 16]), ls.smooth_curve(star())[np.arange(17) % 16])


def test_a_steep_function_stays_single_valued():
    x = np.linspace(0, 1, 40)
    curve = np.column_stack([x, 3 * (abs(x - 0.5) < 0.1)])
    assert np.diff(ls.smooth_curve(curve, 100, False)[:, 0]).min() < 0
    smooth = ls.smooth_curve(curve, 100, False, height_field=True)
    assert np.diff(smooth[:, 0]).min() > 0
    assert area(smooth) == pytest.approx(area(curve), rel=1e-12)


def test_a_cube_becomes_a_sphere():
    vertices, triangles, sides = voxel_mesh(np.ones((8, 8, 8), int))
    triangles = np.where(sides[:, :1] == 1, triangles, triangles[:, ::-1])
    smooth = ls.smooth_surface(vertices, triangles, 1000)
    assert np.linalg.det(smooth[triangles] - 4).sum() / 6 == pytest.approx(512, rel=1e-12)
    assert np.linalg.norm(normals(smooth, triangles), axis=1).sum() / 2 < 1.012 * (36 * np.pi * 512**2) ** (1 / 3)
    assert none_inverted(vertices, smooth, triangles)


@pytest.mark.parametrize("scale", [1, 1e-10, 1e10])
def test_a_noisy_sphere_becomes_smooth(scale):
    vertices, triangles = sphere(800)
    vertices *= scale * (1 + 0.04 * (vertices[:, 2:] < 0) * np.random.default_rng(0).normal(size=(800, 1)))
    smooth = ls.smooth_surface(vertices, triangles, 100, 0.1)
    spreads = [np.linalg.norm(points - points.mean(axis=0), axis=1).std() for points in (vertices, smooth)]
    assert spreads[1] < 0.25 * spreads[0]
    assert np.linalg.det(smooth[triangles]).sum() == pytest.approx(
        np.linalg.det(vertices[triangles]).sum(), rel=1e-12, abs=0
    )
    assert none_inverted(vertices, smooth, triangles)


@pytest.mark.parametrize(("count", "noise"), [(1000, 0.05), (1000, 0.11), (300, 0.3)])
@pytest.mark.parametrize("two_sided", [False, True])
def test_a_sphere_that_noise_has_folded_is_unfolded(count, noise, two_sided):
    vertices, triangles = sphere(count)
    rng = np.random.default_rng(0)
    vertices += rng.uniform(-noise, noise, vertices.shape)
    assert np.linalg.det(vertices[triangles]).min() < 0
    turned = rng.random((len(triangles), 1)) < 0.5 * two_sided
    faces, sides = np.where(turned, triangles[:, ::-1], triangles), np.where(turned, [2, 5], [5, 2])
    smooth = ls.smooth_surface(vertices, faces, 100, sides=sides)
    cones = np.linalg.det(smooth[triangles]) / 6
    assert cones.min() > 0
    assert cones.sum() == pytest.approx(np.linalg.det(vertices[triangles]).sum() / 6, rel=1e-12)
    assert (36 * np.pi * cones.sum() ** 2) ** (1 / 3) > 0.99 * np.linalg.norm(
        normals(smooth, triangles), axis=1
    ).sum() / 2


def test_folds_in_one_half_leave_the_other_half_its_guards():
    vertices, triangles = sphere(800)
    vertices[:, 2] *= np.where(vertices[:, 2] > 0, 6, 1)
    low = vertices[:, 2] < -0.3
    vertices[low] += np.random.default_rng(0).uniform(-0.12, 0.12, (low.sum(), 3))
    smooth = ls.smooth_surface(vertices, triangles, 300)
    assert none_inverted(vertices, smooth, triangles[np.all(vertices[triangles, 2] > 0, axis=1)])
    assert np.linalg.det(smooth[triangles] - smooth.mean(axis=0)).min() > 0


def four_materials():
    x, y, _ = np.indices((12, 12, 12))
    vertices, triangles, sides = voxel_mesh(np.where(x < 6, 1 + (y < 4), 3 + (y < 8)))
    return vertices, vertices + np.random.default_rng(1).uniform(-0.2, 0.2, vertices.shape), triangles, sides


@pytest.mark.parametrize("method", ["edge", "node"])
def test_the_four_material_block(method):
    flat, noisy, triangles, sides = four_materials()
    smooth = ls.smooth_surface(noisy, triangles, 100, sides=sides, method=method)
    assert material_volumes(smooth, triangles, sides) == pytest.approx(
        material_volumes(noisy, triangles, sides), rel=1e-12
    )
    assert none_inverted(noisy, smooth, triangles)
    line = np.flatnonzero((flat[:, 0] == 6) & (flat[:, 1] == 4))
    assert np.array_equal(smooth[line[[0, -1]]], noisy[line[[0, -1]]])
    kinks = [np.linalg.norm(np.diff(points[line], 2, axis=0)) for points in (noisy, smooth)]
    assert kinks[1] < (0.1 if method == "edge" else 0.95) * kinks[0]


@pytest.mark.parametrize(
    "labels", [[[1, 2], [3, 4]], [[1, 2], [2, 1]], [[1, 2], [3, 1]]], ids=["four", "crossed", "twice"]
)
def test_quadruple_lines_and_materials_that_touch_themselves_stay_fixed(labels):
    flat, triangles, sides = voxel_mesh(np.kron(np.array(labels)[:, :, None], np.ones((3, 3, 6), int)))
    noisy = flat + np.random.default_rng(2).uniform(-0.15, 0.15, flat.shape)
    smooth = ls.smooth_surface(noisy, triangles, 100, sides=sides)
    on_axis = (flat[:, 0] == 3) & (flat[:, 1] == 3)
    assert np.array_equal(np.all(smooth == noisy, axis=1)[on_axis], np.ones(7, bool))
    assert np.any(smooth != noisy, axis=1).mean() > 0.9
    assert material_volumes(smooth, triangles, sides) == pytest.approx(
        material_volumes(noisy, triangles, sides), rel=1e-12
    )


def test_random_voxels_keep_their_volumes():
    vertices, triangles, sides = voxel_mesh(
        np.kron(np.random.default_rng(0).integers(0, 4, (4, 4, 4)), np.ones((2, 2, 2), int))
    )
    smooth = ls.smooth_surface(vertices, triangles, 100, sides=sides)
    assert material_volumes(smooth, triangles, sides) == pytest.approx(
        material_volumes(vertices, triangles, sides), rel=1e-12
    )
    assert none_inverted(vertices, smooth, triangles)


@pytest.mark.parametrize("sweeps", [1, 100])
def test_a_height_field_keeps_its_rim_and_integral_and_stays_single_valued(sweeps):
    heights = np.zeros((16, 16))
    heights[6:10, 6:10] = 9
    vertices, triangles = graph_of(heights)
    assert normals(ls.smooth_surface(vertices, triangles, 1), triangles)[:, 2].min() < 0
    smooth = ls.smooth_surface(vertices, triangles, sweeps, height_field=True)
    shadows = normals(smooth, triangles)[:, 2] / 2
    assert shadows.min() > 0
    assert shadows @ smooth[triangles, 2].mean(axis=1) == pytest.approx(heights.sum(), rel=1e-12)
    rim = np.isin(vertices[:, :2], [0, 15]).any(axis=1)
    assert np.array_equal(smooth[rim], vertices[rim])
    assert smooth[:, 2].std() < vertices[:, 2].std()


def test_a_lone_inner_vertex_is_still_relaxed():
    vertices, triangles = graph_of(np.zeros((3, 3)))
    vertices[4, :2] = 1.3, 0.8
    assert ls.smooth_surface(vertices, triangles)[4] == pytest.approx([1, 1, 0])


def test_ways_to_stop():
    _, noisy, triangles, sides = four_materials()
    moves = np.linalg.norm(ls.smooth_surface(noisy, triangles, 50, sides=sides, max_displacement=0.3) - noisy, axis=1)
    assert 0.29 < moves.max() <= 0.3 + 1e-12

    def angle_norm(points):
        units = normals(points, faces) / np.linalg.norm(normals(points, faces), axis=1, keepdims=True)
        pairs = np.argsort(np.sort(faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)) @ [1000, 1]).reshape(-1, 2) // 3
        return np.linalg.norm(np.arccos(np.sum(units[pairs[:, 0]] * units[pairs[:, 1]], axis=1)))

    ball, faces = sphere(300)
    ball *= 1 + 0.03 * np.random.default_rng(0).normal(size=(300, 1))
    stages = [ls.smooth_surface(ball, faces, sweeps, 0.1) for sweeps in range(15)]
    norms = np.array([angle_norm(stage) for stage in stages])
    stalled = 1 + np.argmax(norms[1:] > 0.98 * norms[:-1])
    assert stalled > 2
    assert np.array_equal(ls.smooth_surface(ball, faces, 1000, 0.1, tolerance=0.02), stages[stalled])


TETRAHEDRON = np.vstack([np.zeros(3), np.eye(3)]), [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"triangles": [[0, 1, 4]]}, "triangle 0.*from 0 to 3"),
        ({"triangles": [[0, 1, 1]]}, "three different"),
        ({"triangles": [[0, 1, 2, 3]]}, "rows of 3"),
        ({"triangles": [[0, 1, 2], [0, 1, 3]]}, "opposite ways"),
        ({"vertices": np.full((4, 3), np.nan)}, "vertex 0 is NaN"),
        ({"sides": [[1, 0]]}, "a row for each"),
        ({"sides": [[1, 1]] * 4}, "same material"),
        ({"height_field": True}, "face up"),
        ({"max_displacement": -1}, "max_displacement"),
    ],
)
def test_bad_meshes_are_refused(arguments, message):
    with pytest.raises(ls.InputError, match=message):
        ls.smooth_surface(**dict(zip(("vertices", "triangles"), TETRAHEDRON, strict=True)) | arguments)


def test_what_cannot_be_smoothed_comes_back_unchanged():
    assert np.array_equal(ls.smooth_surface(TETRAHEDRON[0], []), TETRAHEDRON[0])
    assert ls.smooth_curve([[0, 0], [1, 1]]).tolist() == [[0, 0], [1, 1]]
    assert ls.smooth_curve(np.ones((5, 2))).tolist() == np.ones((5, 2)).tolist()
    with pytest.raises(ls.InputError, match="in the plane"):
        ls.smooth_curve(np.ones((5, 3)))


def test_the_voxel_example(capsys):
    runpy.run_path(str(ROOT / "examples" / "smooth_voxels.py"), run_name="__main__")
    before, after = (line.replace(",", "").split() for line in capsys.readouterr().out.splitlines())
    assert before[4:] == after[4:]
    assert float(after[3]) < 0.75 * float(before[3])
