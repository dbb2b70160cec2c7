"""The space tree against linear scans."""

import numpy as np
import pytest
from scipy.optimize import nnls

import lammps_surface as ls
from lammps_surface.points import SpaceTree

CLOUDS = {
    "uniform": lambda rng, shape: rng.uniform(-1, 1, shape),
    "repeated": lambda rng, shape: rng.integers(-1, 2, shape).astype(float),
    "twelve orders": lambda rng, shape: rng.normal(size=shape) * 10 ** rng.uniform(-6, 6, (shape[0], 1)),
    "last bits": lambda rng, shape: 1e6 + np.spacing(1e6) * rng.integers(0, 9, shape) * (np.arange(shape[1]) != 1),
    "extremes": lambda rng, shape: rng.choice([-1e100, -1e-100, -0.0, 0, 5e-324, 1, 1e100], shape),
}


def gap(low, high, point):
    return np.linalg.norm(np.maximum(np.maximum(low - point, point - high), 0))


@pytest.mark.parametrize("dimensions", range(1, 7))
@pytest.mark.parametrize("cloud", CLOUDS)
def test_searches_equal_a_scan_as_points_come_and_go(cloud, dimensions):
    rng, tree = np.random.default_rng(dimensions), SpaceTree(dimensions=dimensions)
    points, present = np.empty((0, dimensions)), np.empty(0, int)
    for share in (0.2, 0.5, 0.1, 1, 0, 0.9, 0.3):
        new = CLOUDS[cloud](rng, (200, dimensions))
        points, present = np.vstack([points, new]), np.append(present, tree.insert(new))
        leaving, hidden = rng.random(len(present)) < share, rng.random(len(present)) < 0.2
        tree.remove(rng.permutation(present[leaving]))
        tree.hide(present[hidden & ~leaving])
        visible, present = present[~leaving & ~hidden], present[~leaving]
        assert len(tree) == len(present)
        for center, other in CLOUDS[cloud](rng, (6, dimensions)).reshape(3, 2, -1):
            assert_searches(tree, points, visible, center, other)
        tree.reveal()


def assert_searches(tree, points, visible, center, other):
    def distance(number):
        return np.linalg.norm(points[number] - center)

    distances, radius = np.linalg.norm(points[visible] - center, axis=1), 0.777 * np.linalg.norm(other - center)
    inside = visible[distances <= radius].tolist()
    assert tree.in_ball(center, radius).tolist() == inside
    assert tree.find(lambda k: distance(k) <= radius, lambda *box: gap(*box, center) <= radius).tolist() == inside
    low, high = np.minimum(center, other), np.maximum(center, other)
    assert np.array_equal(
        tree.in_box(low, high), visible[np.all((low <= points[visible]) & (points[visible] <= high), axis=1)]
    )

    expected = np.sort(np.append(distances, [np.inf] * 5))[:5]
    found, numbers = tree.nearest(center, 5)
    assert found == pytest.approx(expected, rel=1e-14, abs=0)
    assert set(numbers) <= {-1, *visible}
    assert [distance(k) for k in numbers if k >= 0] == pytest.approx(expected[: len(visible)], rel=1e-14, abs=0)
    assert tree.minimum(distance, lambda *box: gap(*box, center))[0] == pytest.approx(expected[0], rel=1e-14, abs=0)


def hull_distance(first, second):
    """Between the convex hulls of two sets of corners."""
    differences = (first[:, None] - second).reshape(-1, first.shape[1]).T
    weights = nnls(np.vstack([differences, np.ones(differences.shape[1])]), np.eye(len(differences) + 1)[-1])[0]
    return np.linalg.norm(differences @ weights) / weights.sum()


def box_corners(low, high):
    return np.where(np.indices([2] * len(low)).reshape(len(low), -1).T, high, low)


@pytest.mark.parametrize("dimensions", [1, 2, 3, 4])
def test_searches_of_extended_objects_equal_a_scan(dimensions):
    rng, tree = np.random.default_rng(dimensions), SpaceTree(dimensions=dimensions)
    corners = rng.random((4, 25, 1, dimensions)) + rng.normal(0, 0.2, (4, 25, 3, dimensions))
    lows, highs, radii = corners[3].min(axis=1), corners[3].max(axis=1), rng.uniform(0, 0.3, 25)
    tree.insert_segments(corners[0, :, :2])
    tree.insert_triangles(corners[1])
    tree.insert_spheres(corners[2, :, 0], radii)
    tree.insert_boxes(lows, highs)
    tree.remove(np.arange(0, 100, 5))
    hulls = [*corners[0, :, :2], *corners[1], *corners[2, :, :1], *map(box_corners, lows, highs)]

    def distances(query):
        gaps = np.array([hull_distance(hull, query) for hull in hulls]) - np.pad(radii, (50, 25))
        return np.where(np.arange(100) % 5, np.maximum(gaps, 0), np.inf)

    for start, end in rng.random((5, 2, dimensions)):
        to_point, to_segment, low, high = (
            distances(start[None]),
            distances(np.array([start, end])),
            *np.sort([start, end], axis=0),
        )
        assert tree.nearest(start, 80)[0] == pytest.approx(np.sort(to_point)[:80], abs=1e-9)
        assert np.array_equal(tree.in_ball(start, 0.3), np.flatnonzero(to_point <= 0.3))
        assert np.array_equal(tree.crossing(start, end), np.flatnonzero(to_segment < 1e-9))
        assert np.array_equal(tree.crossing(start, end, 0.2), np.flatnonzero(to_segment <= 0.2))
        assert np.array_equal(tree.in_box(low, high), np.flatnonzero(distances(box_corners(low, high)) < 1e-9))


def test_sorted_insertion_and_the_shapes_of_results():
    tree = SpaceTree(np.arange(50_000.0)[:, None])
    assert tree.nearest([7.2]) == (pytest.approx(0.2), 7)
    assert tree.nearest([[7.2], [-1]])[1].tolist() == [7, 0]
    assert tree.nearest([[7.2]], 2)[1].tolist() == [[7, 8]]
    assert tree.nearest([])[1].shape == (0,)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda tree: SpaceTree(), "needs points"),
        (lambda tree: tree.insert([1, 2, 3]), "shape"),
        (lambda tree: tree.insert([np.nan, 0]), "finite"),
        (lambda tree: tree.remove(2), "2 is not in the tree"),
        (lambda tree: (tree.remove(1), tree.hide(1)), "1 is not in the tree"),
        (lambda tree: tree.remove(0.5), "whole numbers"),
        (lambda tree: tree.in_ball([0, 0], -1), "radius"),
        (lambda tree: tree.in_box([1, 1], [0, 2]), "low corner"),
        (lambda tree: tree.insert_spheres([0, 0], -1), "negative"),
        (lambda tree: tree.nearest([0, 0], 0), "k must"),
    ],
)
def test_bad_input_is_refused(action, message):
    with pytest.raises(ls.InputError, match=message):
        action(SpaceTree([[0, 0], [1, 1]]))
