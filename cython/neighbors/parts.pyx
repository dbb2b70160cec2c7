"""Shares points out into parts that threads can work on.

A part is a large tile of tiles.pxd. The parts follow from the points alone, never from the number of threads.
"""

from libcpp.vector cimport vector
from common.arrays cimport int_array
from common.tolerances cimport PART_POINTS
from neighbors.tiles cimport Tile, begin_with, take_tile


def split_into_parts(
    const int[::1] home, const int[::1] margin, const double[:, ::1] points, double reach, size_t largest=0
):
    """Pairs (home, margin) of rows. Each margin holds the other points within reach of its part.

    `largest` stops the halving early. Splitting those parts again gives the same result.
    """
    cdef vector[Tile] waiting
    cdef Tile tile
    cdef bint found
    parts = []
    begin_with(&waiting, home, margin)
    while True:
        with nogil:
            # A narrower part would be mostly margin.
            found = take_tile(&waiting, &tile, points, reach, max(largest, <size_t>PART_POINTS), 4 * reach)
        if not found:
            return parts
        parts.append((int_array(tile.home), int_array(tile.margin)))
