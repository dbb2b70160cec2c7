"""Properties of a mesh, worked out from its public arrays."""

from collections import Counter

import numpy as np

from .definitions import facet_keys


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


def is_closed(mesh):
    """Every edge is run through as often one way as the other, across periodic faces too."""
    balance = Counter()
    for start, end in mesh.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2):
        step = np.round((mesh.vertices[end] - mesh.vertices[start]) / mesh.probe + 0.0, 4)
        balance[mesh.vertex_ids[start], mesh.vertex_ids[end], tuple(step)] += 1
        balance[mesh.vertex_ids[end], mesh.vertex_ids[start], tuple(-step)] -= 1
    return not any(balance.values())
