"""Finds triangles that pass through each other, or fold onto each other along an edge.

A triangle is a center, a radius that holds it, and the vectors to its corners. Corners with equal keys are one node.
"""

import numpy as np

from libc.stdint cimport int64_t
from common.tolerances cimport PAIR_REACH
from common.vectors cimport Vec, cross, dot, minus, norm, plus
from neighbors.neighbor_grid cimport Grid, find_slots, next_tile, start_tiles

# The cosine of the sharpest fold that is allowed, 3 degrees.
cdef double SHARPEST = 0.99863


cdef inline bint _edge_pierces(const Vec* one, const bint* is_shared, const Vec* two) noexcept nogil:
    """Whether an edge of the first triangle that has no shared end passes through the second."""
    cdef Vec normal = cross(minus(two[1], two[0]), minus(two[2], two[0])), start, step
    cdef double heights[3]
    cdef double grazing = 1e-20 * dot(normal, normal) * norm(normal)
    cdef int k, m, following, turns
    for k in range(3):
        heights[k] = dot(normal, minus(one[k], two[0]))
    for k in range(3):
        following = (k + 1) % 3
        if is_shared[k] or is_shared[following] or heights[k] * heights[following] >= -grazing:
            continue
        start, step, turns = one[k], minus(one[following], one[k]), 0
        for m in range(3):
            turns += dot(step, cross(minus(two[m], start), minus(two[(m + 1) % 3], start))) > 0
        if turns % 3 == 0:
            return True
    return False


cdef inline bint _cross(
    const Vec* one, const int64_t* one_keys, const Vec* two, const int64_t* two_keys
) noexcept nogil:
    cdef bint one_shared[3]
    cdef bint two_shared[3]
    cdef int k, tip = 0, other_tip = 0
    for k in range(3):
        one_shared[k] = (one_keys[k] == two_keys[0]) | (one_keys[k] == two_keys[1]) | (one_keys[k] == two_keys[2])
        two_shared[k] = (two_keys[k] == one_keys[0]) | (two_keys[k] == one_keys[1]) | (two_keys[k] == one_keys[2])
        tip, other_tip = tip if one_shared[k] else k, other_tip if two_shared[k] else k
    if one_shared[0] + one_shared[1] + one_shared[2] < 2:
        return _edge_pierces(one, one_shared, two) or _edge_pierces(two, two_shared, one)
    cdef Vec start = one[(tip + 1) % 3], edge = minus(one[(tip + 2) % 3], start)
    cdef Vec wing = cross(edge, minus(one[tip], start)), other_wing = cross(edge, minus(two[other_tip], start))
    return dot(wing, other_wing) > SHARPEST * norm(wing) * norm(other_wing)


def find_crossings(
    const double[:, ::1] centers,
    const double[:] radii,
    const double[:, :, ::1] spokes,
    const int64_t[:, ::1] keys,
    int owned,
    double largest_radius,
):
    """Flags both triangles of each crossing in which the larger is owned. `spokes` lead from centers to corners."""
    flags = np.zeros(centers.shape[0], np.uint8)
    cdef unsigned char[::1] flagged = flags
    cdef Grid grid
    cdef Vec other[3]
    cdef Vec gap
    cdef double radius
    cdef int slot, found, k, m, row, other_row
    with nogil:
        start_tiles(&grid, owned, centers.shape[0], largest_radius, PAIR_REACH * largest_radius)
        while next_tile(&grid, centers, radii):
            for slot in grid.home:
                row = grid.rows[slot]
                for k in range(find_slots(&grid, grid.atoms[slot].at, -1, 2 * radii[row])):
                    found = grid.found[k]
                    gap = minus(grid.atoms[found].at, grid.atoms[slot].at)
                    radius = grid.atoms[found].radius
                    if found == slot or radius > radii[row] or dot(gap, gap) > (radius + radii[row]) ** 2:
                        continue
                    other_row = grid.rows[found]
                    for m in range(3):
                        other[m] = plus(gap, (<const Vec*>&spokes[other_row, m, 0])[0])
                    if _cross(<const Vec*>&spokes[row, 0, 0], &keys[row, 0], other, &keys[other_row, 0]):
                        flagged[row] = flagged[other_row] = True
    return flags.view(bool)
