"""Groups atoms whose spheres overlap, so that no probe can pass between them.

Radii include the probe, and owned atoms come before ghosts. The caller joins the groups across ranks.
"""

import numpy as np

from libcpp.vector cimport vector
from common.tolerances cimport PAIR_REACH
from common.union_find cimport find_root
from common.vectors cimport Vec, dot, minus
from neighbors.neighbor_grid cimport Grid, find_slots, next_tile, overlap_distance, start_tiles

cdef enum:
    UNSEEN = 0
    TOUCHED = 1
    SEARCHED = 2


def group_overlapping(const double[:, ::1] points, const double[:] radii, int owned, double largest_radius):
    """For each row, the lowest row that overlaps join it to. Those between two ghosts may be left out.

    Searching around the atoms that no search has touched yet joins most of a tile into one group. Only the atoms
    outside that group can add anything, so the cost hardly grows with the number of neighbors.
    """
    parents = np.arange(points.shape[0], dtype=np.int32)
    cdef int[::1] parent = parents
    cdef Grid grid
    cdef vector[char] state
    cdef int slot, row, main
    with nogil:
        start_tiles(&grid, owned, points.shape[0], largest_radius, PAIR_REACH * largest_radius)
        while next_tile(&grid, points, radii):
            state.assign(grid.atoms.size(), UNSEEN)
            for slot in range(<int>grid.atoms.size()):
                if state[slot] == UNSEEN:
                    _join_around(&grid, slot, parent, state.data())
            main = _commonest_root(&grid, parent)
            for slot in range(<int>grid.atoms.size()):
                if state[slot] != SEARCHED and find_root(parent, grid.rows[slot]) != find_root(parent, main):
                    _join_around(&grid, slot, parent, state.data())
        for row in range(parent.shape[0]):
            parent[row] = parent[parent[row]]
    return parents


cdef inline void _join_around(Grid* grid, int slot, int[::1] parent, char* state) noexcept nogil:
    cdef int k, other, b, a = find_root(parent, grid.rows[slot])
    cdef Vec gap
    state[slot] = SEARCHED
    for k in range(find_slots(grid, grid.atoms[slot].at, -1, overlap_distance(grid, slot))):
        other = grid.found[k]
        gap = minus(grid.atoms[other].at, grid.atoms[slot].at)
        if dot(gap, gap) < (grid.atoms[other].radius + grid.atoms[slot].radius) ** 2:
            state[other] = max(state[other], <char>TOUCHED)
            b = find_root(parent, grid.rows[other])
            parent[max(a, b)] = parent[grid.rows[other]] = min(a, b)
            a = min(a, b)


cdef inline int _commonest_root(const Grid* grid, int[::1] parent) noexcept nogil:
    """Boyer and Moore's vote. If no group has a majority, any will do."""
    cdef int slot, root, leader = 0, lead = 0
    for slot in range(<int>grid.atoms.size()):
        root = find_root(parent, grid.rows[slot])
        leader = root if lead == 0 else leader
        lead += 1 if root == leader else -1
    return leader
