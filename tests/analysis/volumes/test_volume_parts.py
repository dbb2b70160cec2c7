from itertools import combinations

import numpy as np
import pytest
from scipy.spatial import ConvexHull, HalfspaceIntersection

import lammps_surface as ls
from tests.support.crystals import CUBIC, icosahedron, repeated, shaken


def test_three_atoms_follow_the_closed_forms():
    radius, probe, side = 1.0, 0.5, 2.0
    grown, ring, inradius = radius + probe, np.sqrt(1.5**2 - 1), side / np.sqrt(12)
    height, tilt = np.sqrt(ring**2 - inradius**2), np.arccos(inradius / ring)
    arc, width = 2 * np.pi - 2 * tilt, np.arcsin(side / 2 / grown)
    volumes = ls.atomic_volumes(ls.Frame(side / np.sqrt(2) * np.eye(3), radii=radius), probe)
    parts, (sine, cosine) = volumes.by_part(), (np.sin(width), np.cos(width))
    cone = radius**3 * sine * cosine**2 / 6
    hole = (
        ring**2 * probe * sine - ring * probe**2 * (sine * cosine + width) + probe**3 * sine * (cosine**2 + 2) / 3
    ) / 2
    expected = {
        "core_volume": 0,
        "contact_volume": radius * volumes.contact_area / 3,
        "saddle_volume": 2 * arc * (cone + hole),
        "concave_volume": (2 * height * side * inradius / 2 - probe * volumes.concave_area) / 3,
        "core_face_area": 0,
        "contact_face_area": 0,
        "saddle_face_area": arc * (ring - probe) ** 2,
        "concave_face_area": 2 * (height * inradius - probe**2 * np.arccos(height / ring)),
    }
    for name, value in expected.items():
        np.testing.assert_allclose(getattr(parts, name), value, atol=1e-9, err_msg=name)


def faces_within_hull(points, row):
    """The area of the faces of a Voronoi cell, as far as they are inside the points' convex hull."""
    gaps, hull = np.delete(points, row, axis=0) - points[row], ConvexHull(points - points[row])
    planes = np.column_stack([gaps, -np.sum(gaps**2, axis=1) / 2])
    inside = 1e-3 * gaps.mean(axis=0)
    cell = ConvexHull(HalfspaceIntersection(np.vstack([planes, hull.equations]), inside).intersections)
    corners = cell.points[cell.simplices]
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1) / 2
    return areas[np.any(np.all(np.abs(corners @ gaps.T + planes[:, 3]) < 1e-9, axis=1), axis=1)].sum()


def convex_clusters():
    yield shaken(icosahedron(), 0.07)
    # Obtuse facets, so that further cells reach into the saddles; the second has a mirror plane through them.
    yield np.array([[0, 0, 0], [1.5, 0, 0], [0.7, 0.45, 0.1], [0.8, -0.2, 0.7]])
    yield np.array([[0, 0, 0], [1.5, 0, 0], [0.75, 0.4, 0.3], [0.75, -0.4, 0.3]])
    yield np.array([[-0.75, 0, 0], [0.75, 0, 0], [-0.02, 0.4, 0.2], [0.02, -0.3, 0.4]])
    yield from (np.random.default_rng(seed).normal(0, 0.4, (6, 3)) for seed in (0, 2))


@pytest.mark.parametrize("points", list(convex_clusters()))
def test_the_core_of_a_convex_cluster_is_its_hull(points):
    assert min(np.linalg.norm(a - b) for a, b in combinations(points, 2)) > 0.1
    volumes = ls.atomic_volumes(ls.Frame(points, radii=0.55), 12)
    assert volumes.core_volume.sum() == pytest.approx(ConvexHull(points).volume)
    expected = [faces_within_hull(points, row) for row in range(len(points))]
    np.testing.assert_allclose(volumes.by_part().core_face_area, expected, atol=1e-5)


@pytest.mark.parametrize("noise", [0, 0.08])
def test_the_parts_of_a_slab_add_up(noise):
    sites, cell = repeated(CUBIC["fcc"], 3, 3, 3)
    volumes = ls.atomic_volumes(ls.Frame(shaken(sites, noise), cell, (1, 1, 0), 0.5), 0.45)
    parts = volumes.by_part()
    total = parts.core_volume + parts.contact_volume + parts.saddle_volume + parts.concave_volume
    np.testing.assert_allclose(total, volumes.volume, atol=1e-8)
    if not noise:
        # A rhombic dodecahedron, of which a surface atom has half.
        outer = (sites[:, 2] == 0) | (sites[:, 2] == sites[:, 2].max())
        np.testing.assert_allclose(parts.core_face_area, 3 * np.sqrt(2) / (1 + outer), atol=1e-8)
