"""Properties of results, worked out from their public arrays."""

from collections import Counter
from itertools import combinations

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

import lammps_surface as ls
from tests.support.definitions import facet_keys, integrate_atom


def facets_of(mesh):
    return facet_keys(mesh.vertex_ids[mesh.triangles], mesh.vertices[mesh.triangles])


def normals(mesh):
    a, b, c = mesh.vertices[mesh.triangles].transpose(1, 0, 2)
    return np.cross(b - a, c - a)


def enclosed_volumes(mesh):
    """The signed volume behind the triangles that face each region."""
    corners = mesh.vertices[mesh.triangles[:, 0]]
    volumes = {}
    for region in np.unique(mesh.triangle_regions):
        rows = mesh.triangle_regions == region
        volumes[region] = np.sum((corners[rows] - corners[rows].mean(axis=0)) * normals(mesh)[rows]) / 6
    return volumes


def volumes_joined_at_edges(mesh):
    """Region volumes, largest first, as OVITO has them: it joins regions that share an edge of the mesh."""
    joined, seen = DisjointSet(region.number for region in mesh.regions), {}
    for atoms, region in zip(mesh.vertex_ids[mesh.triangles], mesh.triangle_regions.tolist(), strict=True):
        for edge in combinations(atoms, 2):
            joined.merge(seen.setdefault(frozenset(edge), region), region)
    volumes = {region.number: region.volume for region in mesh.regions}
    return sorted((sum(map(volumes.get, group)) for group in joined.subsets()), reverse=True)


def is_closed(mesh):
    """Every edge is run through as often one way as the other, across periodic faces too."""
    balance = Counter()
    for start, end in mesh.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2):
        step = np.round((mesh.vertices[end] - mesh.vertices[start]) / mesh.probe + 0.0, 4)
        balance[mesh.vertex_ids[start], mesh.vertex_ids[end], tuple(step)] += 1
        balance[mesh.vertex_ids[end], mesh.vertex_ids[start], tuple(-step)] -= 1
    return not any(balance.values())


def standard_scores(positions, radii, probe, atoms, power=12):
    """How many standard errors volume, core volume and flat area are from integration of their definitions."""
    result = ls.atomic_volumes(ls.Frame(positions, radii=radii), probe)
    ours = np.column_stack([result.volume, result.core_volume, result.cell_area - result.exposed_area])
    estimates, errors = np.array([integrate_atom(positions, radii, probe, k, power) for k in atoms]).swapaxes(0, 1)
    return (ours[atoms] - estimates) / errors


def area_by_differences(positions, radii, probe, step=1e-4):
    """Growing atoms at the probe's expense leaves cells and free space alone, and offsets the surface."""
    grown, shrunk = (ls.atomic_volumes(ls.Frame(positions, radii=radii + d), probe - d).volume for d in (step, -step))
    return (grown - shrunk) / (2 * step)
