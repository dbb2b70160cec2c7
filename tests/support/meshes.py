"""Meshes and polycrystals for the tests, and measures worked out from public arrays."""

import runpy

import numpy as np
from scipy.spatial import ConvexHull

from tests.support.lammps_runs import ROOT

build_polycrystal = runpy.run_path(str(ROOT / "input_decks" / "polycrystal.py"))["build"]
voxel_mesh = runpy.run_path(str(ROOT / "examples" / "smooth_voxels.py"))["voxel_mesh"]


def normals(vertices, triangles):
    a, b, c = vertices[triangles].transpose(1, 0, 2)
    return np.cross(b - a, c - a)


def material_volumes(vertices, triangles, sides):
    cones = np.linalg.det(vertices[triangles] - vertices.mean(axis=0).round()) / 6
    return np.array([cones @ ((sides == label) @ [1, -1]) for label in np.unique(sides[sides != 0])])


def none_inverted(before, after, triangles):
    return np.sum(normals(before, triangles) * normals(after, triangles), axis=1).min() > 0


def is_watertight(grains, cell=None):
    """Each grain's edges are run through as often one way as the other, across periodic faces too."""
    points = grains.vertices
    if cell is not None:
        points = (points @ np.linalg.inv(cell) + [0.01234, 0.02345, 0.03456]) % 1
    name = np.unique(np.round(points + 0.123456789e-3, 9), axis=0, return_inverse=True)[1].astype(np.int64)
    for number in grains.numbers:
        faces = np.vstack(
            [grains.triangles[grains.sides[:, 0] == number], grains.triangles[grains.sides[:, 1] == number, ::-1]]
        )
        start, end = name[faces].ravel(), name[np.roll(faces, -1, axis=1)].ravel()
        if not np.array_equal(np.sort(start << 32 | end), np.sort(end << 32 | start)):
            return False
    return True


def sphere(count):
    turns = np.arange(count) + 0.5
    height, angle = 1 - 2 * turns / count, np.pi * (3 - 5**0.5) * turns
    vertices = np.column_stack([np.sqrt(1 - height**2) * np.cos(angle), np.sqrt(1 - height**2) * np.sin(angle), height])
    triangles = ConvexHull(vertices).simplices
    return vertices, np.where(np.linalg.det(vertices[triangles])[:, None] > 0, triangles, triangles[:, ::-1])


def graph_of(heights):
    index = np.arange(heights.size).reshape(heights.shape)
    a, b, c, d = (corner.ravel() for corner in (index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]))
    vertices = np.column_stack([*np.indices(heights.shape).reshape(2, -1), heights.ravel()])
    return vertices, np.vstack([np.column_stack([a, b, c]), np.column_stack([a, c, d])])
