"""Makes exact ghosts of a simulation's own, whose positions are rounded.

A window is the lowest and the highest of a point's fractions, along the rows of `dual` from `origin`.
"""

import numpy as np

from libc.math cimport floor
from libcpp.vector cimport vector
from common.arrays cimport int_array
from common.vectors cimport Vec, along, dot, minus, row_of, set_row, times, vec


cdef struct Window:
    Vec origin, a, b, c, low, high


cdef inline Window _window(
    const double[::1] origin, const double[:, ::1] dual, const double[:, ::1] limits
) noexcept nogil:
    cdef Vec start = vec(origin[0], origin[1], origin[2])
    return Window(start, row_of(dual, 0), row_of(dual, 1), row_of(dual, 2), row_of(limits, 0), row_of(limits, 1))


cdef inline bint _holds(const Window* window, Vec at) noexcept nogil:
    cdef Vec gap = minus(at, window.origin)
    cdef double x = dot(window.a, gap), y = dot(window.b, gap), z = dot(window.c, gap)
    return (
        (x >= window.low.x) & (x <= window.high.x) & (y >= window.low.y) & (y <= window.high.y)
        & (z >= window.low.z) & (z <= window.high.z)
    )


def place_ghosts(
    const double[:, ::1] rounded,
    double scale,
    const double[:, ::1] sources,
    const int[::1] source_rows,
    const double[:, ::1] lattice,
    const double[::1] origin,
    const double[:, ::1] dual,
    const double[:, ::1] limits,
):
    """The numbers, points and shifts of the ghosts that lie in the window.

    Ghost k is the translate of sources[source_rows[k]] that is nearest to scale * rounded[k]. A row of -1 has none.
    """
    cdef Py_ssize_t k, count = 0, total = rounded.shape[0]
    numbers, points, shifts = np.empty(total, np.int32), np.empty((total, 3)), np.empty((total, 3), np.int32)
    cdef int[::1] number = numbers
    cdef double[:, ::1] point = points
    cdef int[:, ::1] shift = shifts
    cdef Window window = _window(origin, dual, limits)
    cdef Vec a = row_of(lattice, 0), b = row_of(lattice, 1), c = row_of(lattice, 2), at, gap, cells
    with nogil:
        for k in range(total):
            if source_rows[k] < 0:
                continue
            at = row_of(sources, source_rows[k])
            gap = minus(times(scale, row_of(rounded, k)), at)
            cells = vec(_cells(window.a, a, gap), _cells(window.b, b, gap), _cells(window.c, c, gap))
            at = along(at, 1, along(along(times(cells.x, a), cells.y, b), cells.z, c))
            set_row(point, count, at)
            number[count] = k
            shift[count, 0], shift[count, 1], shift[count, 2] = <int>cells.x, <int>cells.y, <int>cells.z
            count += _holds(&window, at)
    return numbers[:count], points[:count], shifts[:count]


cdef inline double _cells(Vec across, Vec period, Vec gap) noexcept nogil:
    return floor(dot(across, gap) + 0.5) if dot(period, period) > 0 else 0


def outside_windows(
    const double[:, ::1] points,
    const int[:, ::1] images,
    const double[:, ::1] translations,
    const double[::1] origin,
    const double[:, ::1] dual,
    const double[:, :, ::1] limits,
):
    """The images (row, k) that `place_ghosts` leaves out: points[row] + translations[k], for the window limits[k]."""
    cdef vector[Window] windows
    cdef vector[int] outside
    cdef Py_ssize_t image
    cdef int row, k
    for k in range(limits.shape[0]):
        windows.push_back(_window(origin, dual, limits[k]))
    with nogil:
        for image in range(images.shape[0]):
            row, k = images[image, 0], images[image, 1]
            if not _holds(&windows[k], along(row_of(points, row), 1, row_of(translations, k))):
                outside.push_back(row)
                outside.push_back(k)
    return int_array(outside).reshape(-1, 2)
