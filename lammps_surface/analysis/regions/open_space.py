"""The regions that are not voids: which surfaces bound each, and whether it is a pore or the outside.

Two points are in one region if a path between them comes out of every wrapping surface as often as it goes in. Only a
stack of slabs lets that count depend on the path, by whole turns around the cell.
"""

from __future__ import annotations

import numpy as np

from ..._kernels.rays import count_crossings
from ...core.arrays import Bools, Floats, Ints, sum_by
from ...parallel.pieces import unique_rows
from ..surface.connected_surfaces import SurfaceMeasures, Surfaces


class OpenSpace:
    """`region` gives each open surface its place in `is_pore`, `is_unbounded` and `percolates`; outsides come first."""

    def __init__(self, surfaces: Surfaces, measures: SurfaceMeasures, is_open: Bools, exists: bool) -> None:
        pbc, wrapping = surfaces.half_edges.box.pbc, np.flatnonzero(surfaces.wraps)
        members = np.flatnonzero(is_open)
        # Two points far out in opposite directions stand for the outside, or one for an empty periodic box.
        far = 0 if not exists else 2 if not pbc.all() else int(len(members) == 0)
        region: Ints = np.zeros(len(members) + far, np.int64)
        if len(wrapping) > 1:
            region = unique_rows(_crossings(surfaces, measures, wrapping, members, far))[1]
        count = int(region.max(initial=-1)) + 1
        is_unbounded = np.isin(np.arange(count), region[len(members) :]) & ~pbc.all()

        is_pore, axes = np.full(count, not pbc.all()), np.full(count, 7)
        if len(wrapping):
            facing = region[np.searchsorted(members, wrapping)]
            confines, is_face = _confinement(surfaces, measures, wrapping)
            is_pore[facing[confines]] = True
            np.bitwise_and.at(axes, facing[confines | is_face], surfaces.wraps[wrapping][confines | is_face])
        is_pore &= ~is_unbounded

        first_key = np.full(count, np.iinfo(np.int64).max)
        np.minimum.at(first_key, region[: len(members)], surfaces.first_key[members])
        order = np.lexsort((first_key, is_pore))
        self.region: Ints = np.argsort(order)[region[: len(members)]]
        self.is_pore, self.is_unbounded = is_pore[order], is_unbounded[order]
        self.percolates: Bools = (axes[order, None] >> np.arange(3) & 1).astype(bool) & pbc


def _wrapping_triangles(surfaces: Surfaces, measures: SurfaceMeasures, wrapping: Ints) -> tuple[Ints, Ints, Floats]:
    """This rank's triangles on wrapping surfaces: their rows, their surfaces' places in `wrapping`, their fractions."""
    rows = np.flatnonzero(surfaces.wraps[surfaces.triangle_surface])
    surface, box = surfaces.triangle_surface[rows], surfaces.half_edges.box
    corners = (measures.corners[rows].reshape(-1, 3) @ box.dual.T).reshape(-1, 3, 3)
    corners += box.fractions(surfaces.anchors)[surface, None]
    return rows, np.searchsorted(wrapping, surface).astype(np.int32), corners


def _crossings(surfaces: Surfaces, measures: SurfaceMeasures, wrapping: Ints, members: Ints, far: int) -> Ints:
    """For a point in front of each member, then the far points: the net crossings of each wrapping surface."""
    communicator, box = surfaces.half_edges.communicator, surfaces.half_edges.box
    _, surface, corners = _wrapping_triangles(surfaces, measures, wrapping)
    points = box.fractions(surfaces.points_in_front(measures)[members])
    start = points[np.searchsorted(members, wrapping[0])]
    beyond = 2 * communicator.max(float(np.abs(corners).max(initial=0)))
    ends = np.vstack([points, np.where(box.pbc, start, [[beyond], [-beyond]])[:far], start + np.diag(box.pbc)])

    counts, at = np.zeros((len(ends), len(wrapping)), np.int64), np.tile(start, (len(ends), 1))
    for axis in range(3):
        moving = np.flatnonzero(ends[:, axis] != at[:, axis])
        counts[moving] += count_crossings(
            corners, surface, len(wrapping), box.pbc.view(np.uint8), axis, at[moving], ends[moving, axis]
        )
        at[:, axis] = ends[:, axis]
    counts = communicator.sum(counts)
    turns = counts[-3:][counts[-3:].any(axis=1)]
    if len(turns) == 0:
        return counts[:-3]
    turn, face = np.sign(turns[0]), np.argmax(turns[0] != 0)
    return counts[:-3] - np.outer(counts[:-3, face] * turn[face], turn)


def _confinement(surfaces: Surfaces, measures: SurfaceMeasures, wrapping: Ints) -> tuple[Bools, Bools]:
    """Whether each wrapping surface lines a channel or a labyrinth, and whether it is one face of a slab."""
    half_edges = surfaces.half_edges
    communicator, box = half_edges.communicator, half_edges.box
    # Links that do not fit the unwrapped surface are the translations that it repeats by.
    seam = surfaces.unwrapped[half_edges.ring_owner] + half_edges.ring_shift - surfaces.unwrapped[half_edges.ring_node]
    links = np.flatnonzero(seam[:, 0] | seam[:, 1] | seam[:, 2])
    repeats, owner = seam[links].astype(float), np.searchsorted(wrapping, surfaces.label[half_edges.ring_owner[links]])
    spread = communicator.sum(sum_by(owner, repeats[:, :, None] * repeats[:, None], len(wrapping)))
    sizes, directions = np.linalg.eigh(spread)
    is_labyrinth = sizes[:, 0] > 1e-9 * sizes[:, 2]

    # Along a direction in which the surface does not repeat, the divergence theorem gives the volume of its thin side.
    rows, surface, corners = _wrapping_triangles(surfaces, measures, wrapping)
    across = directions[:, :, 0][surface]
    centers = (corners[:, 0] + corners[:, 1] + corners[:, 2]) / 3 + surfaces.unwrapped[surfaces.nodes[rows, 0]]
    flux = np.einsum("ij,ij->i", measures.normals[rows] @ box.basis.T, across) / (2 * abs(box.signed_volume))
    terms = flux * np.einsum("ij,ij->i", centers, across)
    net, volume, size = communicator.sum(
        sum_by(surface, np.column_stack([flux, terms, np.abs(terms)]), len(wrapping))
    ).T
    is_face = ~is_labyrinth & (np.abs(net) > 0.5)
    return is_labyrinth | (~is_face & (volume < -1e-12 * size)), is_face
