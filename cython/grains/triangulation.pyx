"""Turns loose plane polygons into one triangle mesh: welds their corners, and triangulates them.

The front is the directed edges around what is still to be filled, which lies on their left. Each triangle replaces
one edge by two, and opposite edges cancel, so the triangles have exactly the polygon's outline whatever the round-off.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libcpp.vector cimport vector
from common.arrays cimport int_array
from common.tolerances cimport WELD as _WELD
from common.vectors cimport Vec, askew, cross, dot, minus, norm, plus, precedes, row_of, same, unit
from neighbors.neighbor_grid cimport Grid, find_slots, next_tile, start_tiles

WELD = _WELD


class OpenOutline(Exception):
    """The edges of a polygon do not form loops."""


def weld(const double[:, ::1] points, const double[:] radii, int owned, const int64_t[::1] names):
    """For each owned point, the row of the first within WELD of it, in order of position and then of name."""
    chosen = np.empty(owned, np.int32)
    cdef int[::1] first = chosen
    cdef Grid grid
    cdef int slot, k, best, other
    with nogil:
        start_tiles(&grid, owned, points.shape[0], 0.5, 2 * _WELD)
        while next_tile(&grid, points, radii):
            for slot in grid.home:
                best = slot
                for k in range(find_slots(&grid, grid.atoms[slot].at, -1, _WELD)):
                    other = grid.found[k]
                    if same(grid.atoms[other].at, grid.atoms[best].at):
                        best = other if names[grid.rows[other]] < names[grid.rows[best]] else best
                    elif precedes(grid.atoms[other].at, grid.atoms[best].at):
                        best = other
                first[grid.rows[slot]] = grid.rows[best]
    return chosen


cdef struct Edge:
    int start, end


cdef inline int _add_edge(vector[Edge]& front, int start, int end) except -1 nogil:
    """An edge and its reverse cancel."""
    cdef size_t k
    if start == end:
        return 0
    for k in range(front.size()):
        if front[k].start == end and front[k].end == start:
            front[k] = front.back()
            front.pop_back()
            return 0
    front.push_back(Edge(start, end))
    return 0


cdef inline double _turn(Vec normal, Vec a, Vec b, Vec c) noexcept nogil:
    return dot(normal, cross(minus(b, a), minus(c, a)))


cdef inline bint _crosses_front(
    const vector[Edge]& front, const double[:, ::1] points, Vec normal, int start, int end
) noexcept nogil:
    cdef Vec a = row_of(points, start), b = row_of(points, end), c, d
    cdef size_t k
    for k in range(front.size()):
        if front[k].start == start or front[k].start == end or front[k].end == start or front[k].end == end:
            continue
        c, d = row_of(points, front[k].start), row_of(points, front[k].end)
        if _turn(normal, a, b, c) * _turn(normal, a, b, d) < 0 and _turn(normal, c, d, a) * _turn(normal, c, d, b) < 0:
            return True
    return False


cdef inline int _apex(const vector[Edge]& front, const double[:, ::1] points, Vec normal, Edge base) noexcept nogil:
    """The visible corner that sees the base under the widest angle, which makes the triangulation Delaunay."""
    cdef Vec a = row_of(points, base.start), b = row_of(points, base.end), c
    cdef double height, cotangent, least = INFINITY
    cdef int candidate, best = -1, following = -1
    cdef size_t k
    for k in range(front.size()):
        candidate = front[k].end
        if front[k].start == base.end:
            following = candidate
        c = row_of(points, candidate)
        height = _turn(normal, a, b, c)
        if height <= 0.01 * _WELD * norm(minus(b, a)):
            # Where the polygon is pinched against the base, any triangle but a flat one would cover that corner.
            if height > -_WELD * norm(minus(b, a)) and dot(minus(a, c), minus(b, c)) < 0:
                return candidate
            continue
        # The tilt picks the same diagonal of a rectangle, whatever the round-off.
        cotangent = dot(minus(a, c), minus(b, c)) / height + 1e-7 * dot(askew(), unit(minus(c, a)))
        if cotangent < least and not (
            _crosses_front(front, points, normal, base.start, candidate)
            or _crosses_front(front, points, normal, base.end, candidate)
        ):
            least, best = cotangent, candidate
    # What is left may have no area. A flat triangle still keeps the mesh closed.
    return best if best >= 0 else following


cdef inline int _ear(const vector[Edge]& front, const double[:, ::1] points, Vec normal, Edge* base) noexcept nogil:
    """Of the corners that are not reflex, if any, the one with the shortest cut. Sets the base and returns the apex."""
    cdef double cost, least = INFINITY
    cdef Vec a, b, c
    cdef int apex = -1
    cdef size_t i, j
    for i in range(front.size()):
        for j in range(front.size()):
            if front[j].start == front[i].end:
                a, b, c = row_of(points, front[i].start), row_of(points, front[i].end), row_of(points, front[j].end)
                cost = norm(minus(c, a)) + 1e3 * (_turn(normal, a, b, c) < -_WELD * norm(minus(c, a)))
                if cost < least or apex < 0:
                    least, apex, base[0] = cost, front[j].end, front[i]
    return apex


cdef inline Edge _first_edge(const vector[Edge]& front, const double[:, ::1] points, Vec origin) noexcept nogil:
    cdef Vec middle, first_middle
    cdef size_t k, first = 0
    for k in range(front.size()):
        middle = plus(minus(row_of(points, front[k].start), origin), minus(row_of(points, front[k].end), origin))
        if k == 0 or dot(askew(), minus(middle, first_middle)) < 0:
            first, first_middle = k, middle
    return front[first]


cdef inline bint _fill(
    vector[Edge]& front, const double[:, ::1] points, const int[:, ::1] edges, int first, int last, bint by_ears,
    vector[int]& triangles,
) except -1 nogil:
    """Adds the triangles of the polygon edges[first:last], or returns False and adds none."""
    cdef Vec normal = Vec(0, 0, 0), origin = row_of(points, edges[first, 0]), start, end
    cdef size_t before = triangles.size()
    cdef Edge base
    cdef int k, apex, budget
    front.clear()
    for k in range(first, last):
        _add_edge(front, edges[k, 0], edges[k, 1])
        start, end = minus(row_of(points, edges[k, 0]), origin), minus(row_of(points, edges[k, 1]), origin)
        normal = plus(normal, cross(start, end))
    normal, budget = unit(normal), 4 * front.size()
    while not front.empty():
        if by_ears:
            apex = _ear(front, points, normal, &base)
        else:
            base = _first_edge(front, points, origin)
            apex = _apex(front, points, normal, base)
        budget -= 1
        if apex < 0 or budget < 0:
            triangles.resize(before)
            return False
        _add_edge(front, base.end, base.start)
        _add_edge(front, base.start, apex)
        _add_edge(front, apex, base.end)
        triangles.push_back(base.start)
        triangles.push_back(base.end)
        triangles.push_back(apex)
    return True


def triangulate(const double[:, ::1] points, const int[::1] starts, const int[:, ::1] edges):
    """Each polygon is a set of edges with its inside on the left; it may have holes and several parts.

    Returns the triangles, the polygon of each, and whether welding has made some polygon cross itself. Cutting off its
    corners one by one still closes the mesh and keeps its volumes, but the triangles may overlap.
    """
    cdef vector[Edge] front
    cdef vector[int] triangles, owners
    cdef int polygon
    cdef bint tangled = False
    with nogil:
        for polygon in range(starts.shape[0] - 1):
            if not _fill(front, points, edges, starts[polygon], starts[polygon + 1], False, triangles):
                tangled = True
                if not _fill(front, points, edges, starts[polygon], starts[polygon + 1], True, triangles):
                    with gil:
                        raise OpenOutline()
            while 3 * owners.size() < triangles.size():
                owners.push_back(polygon)
    return int_array(triangles).reshape(-1, 3), int_array(owners), tangled
