"""Groups atoms whose spheres overlap, so that no probe can pass between them."""

import numpy as np

from forest cimport find_root
from neighbours cimport Grid, find_slots, next_tile, overlap_distance, start_tiles
from vectors cimport Vec, dot, minus


def group_overlapping(const double[:, ::1] points, const double[:] radii, int owned, double largest_radius):
    """For each row, the lowest row that overlaps with owned atoms join it to."""
    parents = np.arange(points.shape[0], dtype=np.int32)
    cdef int[::1] parent = parents
    cdef Grid grid
    cdef int slot, other, k, a, b
    cdef Vec gap
    with nogil:
        start_tiles(&grid, owned, points.shape[0], largest_radius, 2.001 * largest_radius)
        while next_tile(&grid, points, radii):
            for slot in range(<int>grid.atoms.size()):
                if not grid.at_home[slot]:
                    continue
                a = find_root(parent, grid.rows[slot])
                for k in range(find_slots(&grid, grid.atoms[slot].at, -1, overlap_distance(&grid, slot))):
                    other = grid.found[k]
                    if parent[grid.rows[other]] == a:
                        continue
                    gap = minus(grid.atoms[other].at, grid.atoms[slot].at)
                    if dot(gap, gap) < (grid.atoms[other].radius + grid.atoms[slot].radius) ** 2:
                        b = find_root(parent, grid.rows[other])
                        parent[max(a, b)] = parent[grid.rows[other]] = min(a, b)
                        a = min(a, b)
        for k in range(parent.shape[0]):
            parent[k] = parent[parent[k]]
    return parents
