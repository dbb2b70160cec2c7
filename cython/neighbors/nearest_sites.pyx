"""Finds the nearest of some fixed sites to any point.

The sites are one tile of the neighbor grid, which is sorted once and then serves every frame. A look-up only reads it,
so threads can share it.
"""

import numpy as np

from libc.math cimport INFINITY, sqrt
from libcpp.memory cimport make_unique, unique_ptr
from common.tolerances cimport TILE_WIDTH
from common.vectors cimport Vec, along, dot, minus, norm, precedes, row_of, set_row, vec
from neighbors.neighbor_grid cimport Grid, find_slots, next_tile, start_part


cdef inline int _bin_of(const Grid* grid, int axis, double coordinate) noexcept nogil:
    return <int>min(max((coordinate - grid.box.low[axis]) * grid.per_length[axis], 0.0), grid.bins[axis] - 1.0)


cdef inline int _nearest_in_cube(const Grid* grid, Vec at, double half, double* least) noexcept nogil:
    """The nearest slot in the bins that the cube meets, or -1. Ties go by position, so alike on every rank."""
    cdef int x0 = _bin_of(grid, 0, at.x - half), x1 = _bin_of(grid, 0, at.x + half) + 1
    cdef int y0 = _bin_of(grid, 1, at.y - half), y1 = _bin_of(grid, 1, at.y + half) + 1
    cdef int y, z, slot, best = -1
    cdef const int* starts
    cdef double distance2, shortest = INFINITY
    cdef Vec gap
    for z in range(_bin_of(grid, 2, at.z - half), _bin_of(grid, 2, at.z + half) + 1):
        for y in range(y0, y1):
            starts = &grid.first_slot[(z * grid.bins[1] + y) * grid.bins[0]]
            for slot in range(starts[x0], starts[x1]):
                gap = minus(grid.atoms[slot].at, at)
                distance2 = dot(gap, gap)
                if distance2 == shortest and best >= 0 and precedes(grid.atoms[slot].at, grid.atoms[best].at):
                    best = slot
                best = slot if distance2 < shortest else best
                shortest = min(shortest, distance2)
    least[0] = sqrt(shortest)
    return best


cdef class SiteGrid:
    """The sites are these `rows` of `points`. Most look-ups end within `usual`, and none goes beyond `reach`."""

    cdef unique_ptr[Grid] grid
    cdef double usual, reach
    cdef bint filled
    cdef tuple arguments

    def __init__(self, points, rows, double usual, double reach):
        cdef const double[:, ::1] sites = points
        cdef const double[:] no_radii = np.broadcast_to(0.0, len(points))
        cdef double width = points.max(initial=0) - points.min(initial=0)
        self.grid, self.usual, self.reach = make_unique[Grid](), usual, reach
        self.arguments = points, rows, usual, reach
        # So large a radius keeps all the sites in one tile.
        start_part(self.grid.get(), rows, rows[:0], max(1.01 * width / TILE_WIDTH, reach), reach)
        with nogil:
            self.filled = next_tile(self.grid.get(), sites, no_radii)

    def __reduce__(self):
        return SiteGrid, self.arguments

    def find(self, Py_ssize_t start, Py_ssize_t end, const double[:, ::1] points, int[::1] site, double[::1] distance):
        """For this range of points, set the row of the nearest site and its distance; or -1 and infinity."""
        cdef const Grid* grid = self.grid.get()
        cdef double half, least
        cdef Py_ssize_t row
        cdef int slot
        with nogil:
            for row in range(start, end):
                half, site[row], distance[row] = self.usual, -1, INFINITY
                while self.filled:
                    slot = _nearest_in_cube(grid, row_of(points, row), half, &least)
                    if least <= half:
                        site[row], distance[row] = grid.rows[slot], least
                    if least <= half or half == self.reach:
                        break
                    half = min(least, 2 * half, self.reach)

    def offsets(self, const double[:, ::1] points):
        """How far each point is from the centroid of the sites around it, whose weights fall to zero at the reach."""
        offsets = np.full(points.shape[0], INFINITY)
        cdef double[::1] offset = offsets
        cdef Grid* grid = self.grid.get()
        cdef double weight, total
        cdef Vec gap, moment
        cdef Py_ssize_t row
        cdef int k
        for row in range(points.shape[0] if self.filled else 0):
            total, moment = 0, vec(0, 0, 0)
            for k in range(find_slots(grid, row_of(points, row), -1, self.reach)):
                gap = minus(grid.atoms[grid.found[k]].at, row_of(points, row))
                weight = self.reach * self.reach - dot(gap, gap)
                total, moment = total + weight, along(moment, weight, gap)
            if total > 0:
                offset[row] = norm(moment) / total
        return offsets


cdef inline Vec _product(Vec a, const double[:, ::1] matrix) noexcept nogil:
    return vec(
        a.x * matrix[0, 0] + a.y * matrix[1, 0] + a.z * matrix[2, 0],
        a.x * matrix[0, 1] + a.y * matrix[1, 1] + a.z * matrix[2, 1],
        a.x * matrix[0, 2] + a.y * matrix[1, 2] + a.z * matrix[2, 2],
    )


cdef inline double _nearest_whole(double x) noexcept nogil:
    # Adding 1.5 * 2**52 pushes the fraction out of the mantissa, without a call to the library.
    return (x + 6755399441055744.0) - 6755399441055744.0


cdef inline Vec _wrapped(Vec a, Vec periodic) noexcept nogil:
    return minus(
        a, vec(periodic.x * _nearest_whole(a.x), periodic.y * _nearest_whole(a.y), periodic.z * _nearest_whole(a.z))
    )


def map_points(
    const double[:, ::1] positions,
    const double[:, ::1] first,
    const double[::1] shift,
    const double[:, ::1] second,
    const double[::1] periodic,
    const double[:, ::1] third,
):
    """wrap(wrap(positions @ first - shift) @ second) @ third, where wrap takes whole numbers off the periodic axes.

    Unlike a matrix product, it rounds alike for any number of rows.
    """
    mapped = np.empty((positions.shape[0], 3))
    cdef double[:, ::1] out = mapped
    cdef Vec at, start = vec(shift[0], shift[1], shift[2]), repeats = vec(periodic[0], periodic[1], periodic[2])
    cdef Py_ssize_t row
    with nogil:
        for row in range(positions.shape[0]):
            at = _wrapped(minus(_product(row_of(positions, row), first), start), repeats)
            set_row(out, row, _product(_wrapped(_product(at, second), repeats), third))
    return mapped
