"""Grows a film over a trench, on a mesh of tetrahedra. The mesh lasts only if its surface is smoothed on the way.

After section 5 of Kuprat et al. Each step moves the surface's nodes along their normals. Those in the trench's inner
corners run into each other, which soon inverts an element. Smoothing spreads them out again, and keeps the volume that
has been deposited. Give a file name, such as film.png, to draw a section through both meshes.
"""

import sys
from itertools import permutations

import numpy as np

import lammps_surface as ls

BLOCK = np.array([22, 26, 4])  # cubes of the first mesh
WIDTH, LENGTH, DEPTH = 10, 14, 4  # of the trench, in the same unit
STEP, STEPS, SMOOTH_EVERY = 0.1, 30, 3


def substrate() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Vertices, the triangles that face the vapor, and tetrahedra, six to a cube."""
    grid = np.indices(BLOCK + 1).reshape(3, -1).T
    paths = np.array([np.cumsum([[0, 0, 0], *steps], axis=0) for steps in permutations(np.eye(3, dtype=int))])
    corners = np.indices(BLOCK).reshape(3, -1).T[:, None, None] + paths
    tetrahedra = np.ravel_multi_index(corners.reshape(-1, 3).T, BLOCK + 1).reshape(-1, 4)
    backward = volumes(grid, tetrahedra) < 0
    tetrahedra[backward] = tetrahedra[backward][:, [1, 0, 2, 3]]
    faces = tetrahedra[:, [[1, 2, 3], [2, 0, 3], [0, 1, 3], [1, 0, 2]]].reshape(-1, 3)

    inside_walls = np.array([WIDTH, LENGTH]) / 2 - np.abs(grid[:, :2] - BLOCK[:2] / 2)
    heights = 2 * DEPTH - DEPTH * np.clip(inside_walls / 2, 0, 1).prod(axis=1)
    vertices = np.column_stack([grid[:, :2], heights * grid[:, 2] / BLOCK[2]])
    return vertices, faces[np.all(grid[faces, 2] == BLOCK[2], axis=1)], tetrahedra


def volumes(vertices: np.ndarray, tetrahedra: np.ndarray) -> np.ndarray:
    return np.linalg.det(vertices[tetrahedra[:, 1:]] - vertices[tetrahedra[:, :1]]) / 6


def deposit(vertices: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """One step of growth. Less of the vapor reaches the bottom of the trench."""
    a, b, c = vertices[triangles].swapaxes(0, 1)
    normals = np.zeros(vertices.shape)
    np.add.at(normals, triangles, np.cross(b - a, c - a)[:, None])
    surface = np.unique(triangles)
    normals = normals[surface] / np.linalg.norm(normals[surface], axis=1, keepdims=True)
    depth = vertices[:, 2].max() - vertices[surface, 2:]
    grown = vertices.copy()
    grown[surface] += STEP * np.exp(-0.1 * depth) * normals
    return grown


def grow(smoothing: bool) -> tuple[np.ndarray, int, float]:
    """The last vertices that made a valid mesh, the steps to them, and the most volume that smoothing ever changed."""
    vertices, triangles, tetrahedra = substrate()
    drift = 0.0
    for step in range(STEPS):
        grown = deposit(vertices, triangles)
        if volumes(grown, tetrahedra).min() <= 0:
            return vertices, step, drift
        vertices = grown
        if smoothing and (step + 1) % SMOOTH_EVERY == 0:
            vertices = ls.smooth_surface(grown, triangles, sweeps=1, omega=0.4, tetrahedra=tetrahedra)
        drift = max(drift, abs(volumes(vertices, tetrahedra).sum() / volumes(grown, tetrahedra).sum() - 1))
    return vertices, STEPS, drift


def draw(results: dict[str, tuple[np.ndarray, int, float]], path: str) -> None:
    """The faces that began in the plane across the middle of the trench."""
    from matplotlib.figure import Figure

    start, _, tetrahedra = substrate()
    in_plane = start[tetrahedra, 1] == BLOCK[1] // 2
    section = tetrahedra[in_plane & (in_plane.sum(axis=1, keepdims=True) == 3)].reshape(-1, 3)
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    for axes, (name, (vertices, steps, _)) in zip(figure.subplots(1, 2, sharey=True), results.items(), strict=True):
        axes.triplot(vertices[:, 0], vertices[:, 2], section, linewidth=0.6)
        axes.set(title=f"{name}, after {steps} steps", aspect="equal")
    figure.savefig(path)


if __name__ == "__main__":
    results = {"Without smoothing": grow(smoothing=False), "With smoothing": grow(smoothing=True)}
    for name, (_, steps, drift) in results.items():
        ending = f"all {STEPS} steps" if steps == STEPS else f"an element inverts in step {steps + 1}"
        print(f"{name}: {ending}" + (f"; smoothing kept the volume to {drift:.0e}" if drift else ""))
    if len(sys.argv) > 1:
        draw(results, sys.argv[1])
