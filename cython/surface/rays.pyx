"""Where lines along a cell vector cross a periodic mesh. Coordinates are fractions of the cell.

corners[t] is triangle t in one piece, anticlockwise seen from the empty side; all its periodic images count.
Crossings are counted in floating point, so the caller chooses paths that pass through no edge.
"""

import numpy as np

from libc.math cimport INFINITY, ceil, floor, rint


cdef struct Projection:
    # A triangle seen along one axis.
    double u[3]
    double v[3]
    double height[3]
    double doubled_area


cdef inline Projection _project(const double[:, :, ::1] corners, Py_ssize_t triangle, int axis) noexcept nogil:
    cdef Projection s
    cdef int k
    for k in range(3):
        s.u[k], s.v[k] = corners[triangle, k, (axis + 1) % 3], corners[triangle, k, (axis + 2) % 3]
        s.height[k] = corners[triangle, k, axis]
    s.doubled_area = (s.u[1] - s.u[0]) * (s.v[2] - s.v[0]) - (s.u[2] - s.u[0]) * (s.v[1] - s.v[0])
    return s


cdef inline bint _hit(const Projection* s, double u, double v, double slack, double* height) noexcept nogil:
    cdef double second = ((u - s.u[0]) * (s.v[2] - s.v[0]) - (s.u[2] - s.u[0]) * (v - s.v[0])) / s.doubled_area
    cdef double third = ((s.u[1] - s.u[0]) * (v - s.v[0]) - (u - s.u[0]) * (s.v[1] - s.v[0])) / s.doubled_area
    height[0] = s.height[0] + second * (s.height[1] - s.height[0]) + third * (s.height[2] - s.height[0])
    return s.doubled_area != 0 and min(second, third, 1 - second - third) >= -slack


cdef inline bint _steps_within(const double* values, double start, bint periodic, int* span) noexcept nogil:
    """The whole numbers k, only 0 unless periodic, with start + k between the least and greatest of three values."""
    cdef double low = min(values[0], values[1], values[2]) - start, high = max(values[0], values[1], values[2]) - start
    if not periodic:
        span[0], span[1] = 0, low <= 0 <= high
    else:
        span[0], span[1] = <int>ceil(low), <int>floor(high) + 1
    return span[0] < span[1]


def count_crossings(
    const double[:, :, ::1] corners,
    const int[::1] surface,
    int surfaces,
    const unsigned char[::1] pbc,
    int axis,
    const double[:, ::1] starts,
    const double[::1] ends,
):
    """For paths from `starts` along one axis to `ends`: how often each comes out of each surface, less how often in."""
    crossings = np.zeros((starts.shape[0], surfaces), np.int64)
    cdef long long[:, ::1] count = crossings
    cdef int a = (axis + 1) % 3, b = (axis + 2) % 3, i, j, times
    cdef int across[2]
    cdef int down[2]
    cdef Py_ssize_t triangle, path
    cdef double height, start
    cdef Projection s
    with nogil:
        for triangle in range(corners.shape[0]):
            s = _project(corners, triangle, axis)
            for path in range(starts.shape[0]):
                if not _steps_within(s.u, starts[path, a], pbc[a], across):
                    continue
                _steps_within(s.v, starts[path, b], pbc[b], down)
                for i in range(across[0], across[1]):
                    for j in range(down[0], down[1]):
                        if _hit(&s, starts[path, a] + i, starts[path, b] + j, 0, &height):
                            start = starts[path, axis]
                            times = <int>(floor(ends[path] - height) - floor(start - height)) if pbc[axis] else (
                                <int>(ends[path] > height) - <int>(start > height)
                            )
                            count[path, surface[triangle]] += times if s.doubled_area > 0 else -times
    return crossings


def nearest_crossings(
    const double[:, :, ::1] corners,
    const unsigned char[::1] pbc,
    int axis,
    const double[:, ::1] points,
    const int[::1] bin_start,
    int bins,
):
    """On the line along one axis through each point: the distance to the nearest triangle, that triangle, and whether
    it faces the point. The distance is infinite if there is none.

    The points lie from 0 to 1 along the other two axes, in the order of a square grid of `bins` a side over those.
    """
    distances, triangles = np.full(points.shape[0], INFINITY), np.zeros(points.shape[0], np.int64)
    facings = np.zeros(points.shape[0], np.uint8)
    cdef double[::1] distance = distances
    cdef long long[::1] nearest = triangles
    cdef unsigned char[::1] facing = facings
    cdef int a = (axis + 1) % 3, b = (axis + 2) % 3, i, j, row, column, k
    cdef int across[2]
    cdef int down[2]
    cdef Py_ssize_t triangle
    cdef double height, gap
    cdef bint faces
    cdef Projection s
    with nogil:
        for triangle in range(corners.shape[0]):
            s = _project(corners, triangle, axis)
            _bins_within(s.u, bins, pbc[a], across)
            _bins_within(s.v, bins, pbc[b], down)
            for i in range(across[0], across[1]):
                for j in range(down[0], down[1]):
                    row, column = (i % bins + bins) % bins, (j % bins + bins) % bins
                    for k in range(bin_start[row * bins + column], bin_start[row * bins + column + 1]):
                        if _hit(&s, points[k, a] + (i - row) / bins, points[k, b] + (j - column) / bins, 0, &height):
                            gap = points[k, axis] - height
                            gap -= rint(gap) if pbc[axis] else 0
                            faces = (gap > 0) == (s.doubled_area > 0)
                            # Of the two sides of a sheet, the one that faces the point is the nearer.
                            gap = abs(gap) * (1 - 1e-7 * faces)
                            if gap < distance[k]:
                                distance[k], nearest[k], facing[k] = gap, triangle, faces
    return distances, triangles, facings.view(bool)


cdef inline void _bins_within(const double* values, int bins, bint periodic, int* span) noexcept nogil:
    cdef double low = floor(bins * min(values[0], values[1], values[2]))
    cdef double high = floor(bins * max(values[0], values[1], values[2])) + 1
    if not periodic:
        low, high = min(max(low, 0.0), <double>bins), min(max(high, 0.0), <double>bins)
    span[0], span[1] = <int>low, <int>high


def highest_crossings(const double[:, :, ::1] corners, int rows, int columns):
    """The greatest third coordinate over each point (i, j) of a grid that repeats, or -inf where there is none."""
    heights = np.full((rows, columns), -INFINITY)
    cdef double[:, ::1] top = heights
    cdef int across[2]
    cdef int down[2]
    cdef int i, j, row, column
    cdef Py_ssize_t triangle
    cdef double height
    cdef Projection s
    with nogil:
        for triangle in range(corners.shape[0]):
            s = _project(corners, triangle, 2)
            _steps_within(s.u, 0, True, across)
            _steps_within(s.v, 0, True, down)
            for i in range(across[0] - 1, across[1] + 1):
                for j in range(down[0] - 1, down[1] + 1):
                    # The slack closes the cracks that round-off leaves between triangles; walls have no height.
                    if _hit(&s, i, j, 1e-9, &height) and abs(s.doubled_area) > 1e-6:
                        row, column = (i % rows + rows) % rows, (j % columns + columns) % columns
                        top[row, column] = max(top[row, column], height)
    return heights
