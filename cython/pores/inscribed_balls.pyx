"""The largest of some balls that holds each point."""

from libcpp.vector cimport vector
from common.arrays cimport float_array, int_array
from neighbors.neighbor_grid cimport Grid, find_slots, next_tile, start_part


def largest_balls(
    const int[::1] home, const int[::1] margin, const double[:, ::1] points, const double[:] radii, double reach
):
    """Each of the part's points is the center of a ball. Returns rows, some repeated, and the largest radius there."""
    cdef Grid grid
    cdef vector[int] rows
    cdef vector[double] largest
    cdef double* of_slot
    cdef double radius
    cdef int slot, k
    with nogil:
        start_part(&grid, home, margin, 0.5 * reach, reach)
        while next_tile(&grid, points, radii):
            rows.insert(rows.end(), grid.rows.begin(), grid.rows.end())
            largest.resize(rows.size())
            of_slot = &largest[rows.size() - grid.rows.size()]
            for slot in grid.home:
                radius = grid.atoms[slot].radius
                for k in range(find_slots(&grid, grid.atoms[slot].at, -1, radius)):
                    of_slot[grid.found[k]] = max(of_slot[grid.found[k]], radius)
    return int_array(rows), float_array(largest)
