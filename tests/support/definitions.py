"""The definitions, by brute force. Nothing here uses the package."""

from collections import Counter
from itertools import combinations, product

import numpy as np
from scipy.stats import qmc


def with_images(positions, radii, cell, pbc, reach):
    """The atoms, then every image within reach of one, with the row and shift of each."""
    radii = np.broadcast_to(radii, len(positions))
    shifts = [(0, 0, 0)]
    if cell is not None:
        spans = np.ceil(reach * np.linalg.norm(np.linalg.inv(cell), axis=0) + 1).astype(int) * np.broadcast_to(pbc, 3)
        shifts += [s for s in product(*(range(-n, n + 1) for n in spans)) if any(s)]
    points = np.concatenate([positions + (np.array(s) @ cell if any(s) else 0) for s in shifts])
    rows = np.tile(np.arange(len(positions)), len(shifts))
    near = np.array([np.linalg.norm(positions - point, axis=1).min() <= reach for point in points])
    return points[near], radii[rows[near]], rows[near]


def touching_points(centers, spheres, triples):
    """For triples of spheres that meet: the triples, anticlockwise from each common point, and those points."""
    a, b, c = centers[triples].transpose(1, 0, 2)
    normals = np.cross(b - a, c - a)
    squares = spheres[triples] ** 2
    levels = [(np.sum((p - a) ** 2, axis=1) + squares[:, 0] - squares[:, k]) / 2 for k, p in ((1, b), (2, c))]
    proper = np.linalg.norm(normals, axis=1) > 1e-9
    system, sides = np.stack([b - a, c - a, normals], axis=1), np.column_stack([*levels, np.zeros(len(a))])
    feet = np.linalg.solve(system[proper], sides[proper, :, None])[..., 0]
    heights2 = squares[proper, 0] - np.sum(feet**2, axis=1)
    meet = heights2 > 0
    normals, triples, feet = normals[proper][meet], triples[proper][meet], (a[proper] + feet)[meet]
    lift = np.sqrt(heights2[meet] / np.sum(normals**2, axis=1))[:, None] * normals
    return np.concatenate([triples, triples[:, ::-1]]), np.concatenate([feet + lift, feet - lift])


def is_free(points, centers, spheres):
    free = np.ones(len(points), bool)
    for center, sphere in zip(centers, spheres, strict=True):
        rows = np.flatnonzero(free)
        free[rows] = np.sum((points[rows] - center) ** 2, axis=1) > sphere**2 * (1 - 1e-11)
    return free


def stable_positions(centers, spheres, first_rows=None):
    overlap = np.linalg.norm(centers[:, None] - centers, axis=2) < spheres[:, None] + spheres
    triples = [
        (i, j, k)
        for i in range(first_rows or len(centers))
        for j, k in combinations(i + 1 + np.flatnonzero(overlap[i, i + 1 :]), 2)
        if overlap[j, k]
    ]
    triples, points = touching_points(centers, spheres, np.array(triples, int).reshape(-1, 3))
    free = is_free(points, centers, spheres)
    return triples[free], points[free]


def facet_keys(ids, corners):
    """A multiset of oriented triangles that does not depend on the starting corner or the periodic image."""
    keys = Counter()
    for triple, points in zip(np.asarray(ids).tolist(), corners, strict=True):
        lengths = np.round(np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1), 5).tolist()
        keys[min(tuple(triple[k:] + triple[:k] + lengths[k:] + lengths[:k]) for k in range(3))] += 1
    return keys


def facets(positions, radii, probe, cell=None, pbc=True):
    centers, radii, rows = with_images(positions, radii, cell, pbc, 2 * (np.max(radii) + probe))
    triples, _ = stable_positions(centers, radii + probe, len(positions))
    # Of a facet's images, keep the one whose leftmost atom is in the frame itself.
    triples = triples[
        triples[np.arange(len(triples)), np.argmin(centers[triples] @ [1, 0.01, 0.0001], axis=1)] < len(positions)
    ]
    return facet_keys(rows[triples] + 1, centers[triples])


def is_covered_by_probe(points, centers, spheres, probe):
    """Whether the nearest free point is within the probe's radius. It is on a sphere, a circle or a stable position."""
    covered = is_free(points, centers, spheres)

    def try_nearest(nearest_to):
        rows = np.flatnonzero(~covered)
        nearest = nearest_to(points[rows])
        close = np.sum((nearest - points[rows]) ** 2, axis=1) < probe**2
        covered[rows[close]] = is_free(nearest[close], centers, spheres)

    def towards(center, radius, vectors):
        return center + radius * vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

    for center, sphere in zip(centers, spheres, strict=True):
        try_nearest(lambda x, c=center, s=sphere: towards(c, s, x - c))
    for point in stable_positions(centers, spheres)[1]:
        covered |= np.sum((points - point) ** 2, axis=1) < probe**2
    for i, j in combinations(range(len(centers)), 2):
        gap = np.linalg.norm(centers[j] - centers[i])
        if abs(spheres[i] - spheres[j]) < gap < spheres[i] + spheres[j]:
            axis, offset = (centers[j] - centers[i]) / gap, (gap**2 + spheres[i] ** 2 - spheres[j] ** 2) / (2 * gap)
            middle, ring = centers[i] + offset * axis, np.sqrt(spheres[i] ** 2 - offset**2)
            try_nearest(lambda x, m=middle, r=ring, u=axis: towards(m, r, x - m - np.outer((x - m) @ u, u)))
    return covered


def winding_numbers(points, triangles):
    angle = np.zeros(len(points))
    for corners in triangles:
        a, b, c = ((v := corner - points) / np.linalg.norm(v, axis=1, keepdims=True) for corner in corners)
        angle += 2 * np.arctan2(np.sum(a * np.cross(b, c), axis=1), 1 + np.sum(a * b + b * c + c * a, axis=1))
    return angle / (4 * np.pi)


def is_in_core(points, centers, spheres):
    return winding_numbers(points, centers[stable_positions(centers, spheres)[0]]) > 0.5


def integrate_atom(centers, radii, probe, atom, power=13, repeats=8):
    """(volume, core volume, flat area) of one atom from scrambled Sobol points, and the standard error of each."""
    spheres = radii + probe
    center, sphere = centers[atom], spheres[atom]

    def in_cell(points, across=None):
        powers = np.sum((points[:, None] - centers) ** 2, axis=2) - spheres**2
        rivals = [k for k in range(len(centers)) if k not in (atom, across)]
        return (powers[:, atom] < 0) & (powers[:, atom] <= powers[:, rivals].min(axis=1, initial=np.inf))

    def sobol(dimensions, size):
        return np.concatenate([qmc.Sobol(dimensions, seed=k).random_base2(size) for k in range(repeats)]) * 2 - 1

    def mean_of(inside, test, points):
        inside = inside.copy()
        inside[inside] = test(points[inside])
        return inside.reshape(repeats, -1).mean(axis=1)

    def solid(points):
        return ~is_covered_by_probe(points, centers, spheres, probe)

    points = center + sphere * sobol(3, power)
    inside = in_cell(points)
    volume = 8 * sphere**3 * mean_of(inside, solid, points)
    core = 8 * sphere**3 * mean_of(inside, lambda x: is_in_core(x, centers, spheres), points)
    flat, square = np.zeros(repeats), sobol(2, power - 2)
    for other in np.flatnonzero(np.arange(len(centers)) != atom):
        gap = np.linalg.norm(centers[other] - center)
        offset = (gap**2 + sphere**2 - spheres[other] ** 2) / (2 * gap)
        if abs(offset) < sphere:
            axis, ring = (centers[other] - center) / gap, np.sqrt(sphere**2 - offset**2)
            points = center + offset * axis + ring * square @ np.linalg.svd(axis[None])[2][1:]
            flat += 4 * ring**2 * mean_of(in_cell(points, other), solid, points)
    estimates = np.array([volume, core, flat])
    # A region too small to catch a point still leaves the error of a few points.
    floor = np.array([8 * sphere**3, 8 * sphere**3, 16 * sphere**2]) / len(inside)
    return estimates.mean(axis=1), estimates.std(axis=1, ddof=1) / np.sqrt(repeats) + floor
