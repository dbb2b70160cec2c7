"""Fills a plane region with triangles of about one size, keeping the edges of its outline."""

from __future__ import annotations

import numpy as np

from ..._kernels.triangulation import OpenOutline, triangulate
from ...core.arrays import Bools, Floats
from ...core.errors import InputError
from ...points.space_tree import SpaceTree

# In squares of the grid. A square this far from the outline leaves half a square's room beside it.
_MARGIN = 1.2
# The kernel's tolerance suits lengths of atoms. A cut leaves far shorter edges, so the region is magnified.
_MAGNIFICATION = 1e3
_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


def filled(outline: Floats, divisions: Floats) -> Floats:
    """The corners of anticlockwise triangles: halved squares of a grid, and a Delaunay band from those to the outline.

    Args:
        outline: Pairs of points, with the region on their left. It may have holes and several parts.
        divisions: The grid's squares in a unit of each coordinate.
    """
    low = np.floor(outline.min(axis=(0, 1)) * divisions) - 1
    scaled = outline * divisions - low
    inner = _inner_squares(scaled)
    squares = (np.argwhere(inner)[:, None] + _SQUARE + low) / divisions
    edges = [outline]
    for side, outward in enumerate(((0, -1), (1, 0), (0, 1), (-1, 0))):
        exposed = ~np.roll(inner, np.negative(outward), axis=(0, 1))[inner]
        edges.append(squares[exposed][:, [(side + 1) % 4, side]])
    points, ends = np.unique(np.concatenate(edges).reshape(-1, 2) + 0.0, axis=0, return_inverse=True)
    in_space = np.pad(points * divisions * _MAGNIFICATION, ((0, 0), (0, 1)))
    pairs = ends.reshape(-1, 2).astype(np.int32)
    try:
        band, _, tangled = triangulate(in_space, np.array([0, len(pairs)], np.int32), pairs)
    except OpenOutline:
        tangled = True
    if tangled or np.any(np.linalg.det(points[band[:, 1:]] - points[band[:, :1]]) <= 0):
        raise InputError(
            "the boundaries cross or fold where they meet a face of the cell, so Gmsh cannot fill them. Do not smooth "
            "with avoid_crossings=False; on a nearly perfect lattice, move the atoms at random by a hundredth of a bond"
        )
    return np.concatenate([points[band], squares[:, [0, 1, 2]], squares[:, [0, 2, 3]]])


def _inner_squares(outline: Floats) -> Bools:
    """Which unit squares are well inside. None on the border of the array is."""
    inner = np.zeros(np.ceil(outline.max(axis=(0, 1))).astype(np.int64) + 1, bool)
    (x0, y0), (x1, y1) = outline.transpose(1, 2, 0)
    for row in range(inner.shape[1]):
        met = (y0 > row + 0.5) != (y1 > row + 0.5)
        crossings = x0[met] + (row + 0.5 - y0[met]) / (y1 - y0)[met] * (x1 - x0)[met]
        inner[:, row] = np.searchsorted(np.sort(crossings), np.arange(len(inner)) + 0.5) % 2
    tree = SpaceTree(dimensions=2)
    tree.insert_segments(outline)
    inner[inner.copy()] = tree.nearest(np.argwhere(inner) + 0.5)[0] > _MARGIN
    return inner
