"""Smooths the stair-step boundaries of a voxel microstructure, keeping every grain's volume."""

import numpy as np

import lammps_surface as ls


def voxel_mesh(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Vertices, triangles and sides of the faces between unlike voxels. Label 0 lies all around."""
    padded, corners, sides = np.pad(labels, 1), [], []
    for axis in range(3):
        along, first, second = np.roll(np.eye(3, dtype=int), -axis, axis=0)
        beyond = np.roll(padded, -1, axis)
        start = np.argwhere(padded != beyond) - 1 + along
        pairs = np.column_stack([padded[padded != beyond], beyond[padded != beyond]])
        for second_corner, third_corner in ((first, first + second), (first + second, second)):
            corners.append(np.stack([start, start + second_corner, start + third_corner], axis=1))
            sides.append(pairs)
    vertices, triangles = np.unique(np.concatenate(corners).reshape(-1, 3), axis=0, return_inverse=True)
    return vertices.astype(float), triangles.reshape(-1, 3), np.concatenate(sides)


if __name__ == "__main__":
    voxels = np.indices((24, 24, 24)).transpose(1, 2, 3, 0)
    seeds = np.random.default_rng(3).uniform(0, 24, (8, 3))
    labels = 1 + np.linalg.norm(voxels[..., None, :] - seeds, axis=-1).argmin(axis=-1)
    vertices, triangles, sides = voxel_mesh(labels)
    smooth = ls.smooth_surface(vertices, triangles, sweeps=30, sides=sides, max_displacement=0.9)

    for name, points in (("voxels", vertices), ("smoothed", smooth)):
        a, b, c = points[triangles].transpose(1, 0, 2)
        areas, cones = np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2, np.linalg.det(points[triangles]) / 6
        volumes = [round(float(cones @ ((sides == grain) @ [1, -1])), 6) for grain in range(1, 9)]
        print(f"{name}: boundary area {areas[sides.all(axis=1)].sum():.0f}, grain volumes {volumes}")
