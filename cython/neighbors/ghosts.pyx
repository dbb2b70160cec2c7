"""Puts atoms on the binary grid, and picks those that other ranks and periodic images need.

On the grid, coordinates are whole multiples of a power of two, so differences and periodic shifts are exact. The rows
of `dual` turn a vector into fractions of the cell. Each call takes a range of rows, so threads can share an array.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, floor, ldexp
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector
cimport common.tolerances as tolerances
from common.arrays cimport int_array, lowest_bit
from common.vectors cimport Vec, along, dot, minus, row_of, set_row, times, vec

GRID_BITS = tolerances.GRID_BITS
MAX_NEIGHBORS = tolerances.MAX_NEIGHBORS

cdef enum:
    SLICES = 256


cdef struct Axes:
    Vec a, b, c


cdef inline Axes _axes(const double[:, ::1] rows) noexcept nogil:
    return Axes(row_of(rows, 0), row_of(rows, 1), row_of(rows, 2))


cdef inline Vec _project(Axes axes, Vec at) noexcept nogil:
    return vec(dot(axes.a, at), dot(axes.b, at), dot(axes.c, at))


cdef inline double _round_to_step(double x, double magic) noexcept nogil:
    # Adding 2**52 steps pushes the finer bits out of the mantissa. Larger numbers have none.
    cdef double signed_magic = magic if x > 0 else -magic
    return (x + signed_magic) - signed_magic if fabs(x) < magic else x


cdef inline double _cells_astray(double fraction, double leeway) noexcept nogil:
    return floor(fraction) if fabs(fraction - 0.5) > 0.5 + leeway else 0


def place_on_grid(
    Py_ssize_t start_row,
    Py_ssize_t end_row,
    const double[:, ::1] positions,
    const double[::1] origin,
    const double[:, ::1] lattice,
    const double[:, ::1] dual,
    const double[::1] leeway,
    double scale,
    double step,
    double[:, ::1] points,
):
    """Fill these rows of `points` with scale * positions in whole steps, and return their bounds along `dual`.

    An atom more than `leeway` cells outside the cell is brought back in. One that has only just strayed stays put,
    beside the other atoms of its rank.
    """
    cdef Axes cell = _axes(lattice), across = _axes(dual)
    cdef Vec start = vec(origin[0], origin[1], origin[2]), free = vec(leeway[0], leeway[1], leeway[2])
    cdef Vec low = vec(INFINITY, INFINITY, INFINITY), high = times(-1, low), at, f, astray
    cdef double magic = ldexp(step, 52)
    cdef Py_ssize_t row
    with nogil:
        for row in range(start_row, end_row):
            at = row_of(positions, row)
            f = _project(across, minus(at, start))
            astray = vec(_cells_astray(f.x, free.x), _cells_astray(f.y, free.y), _cells_astray(f.z, free.z))
            if astray.x != 0 or astray.y != 0 or astray.z != 0:
                at = along(along(along(at, -astray.x, cell.a), -astray.y, cell.b), -astray.z, cell.c)
                f = minus(f, astray)
            at = times(scale, at)
            set_row(
                points, row, vec(_round_to_step(at.x, magic), _round_to_step(at.y, magic), _round_to_step(at.z, magic))
            )
            low = vec(min(low.x, f.x), min(low.y, f.y), min(low.z, f.z))
            high = vec(max(high.x, f.x), max(high.y, f.y), max(high.z, f.z))
    return np.array([[low.x, low.y, low.z], [high.x, high.y, high.z]])


def select_in_boxes(
    Py_ssize_t start_row,
    Py_ssize_t end_row,
    const double[:, ::1] points,
    const double[::1] origin,
    const double[:, ::1] dual,
    const double[:, ::1] bounds,
    const double[:, :, ::1] boxes,
):
    """The pairs (row, box) with the point in the box, all measured along the rows of `dual` from `origin`.

    Each axis of `bounds` is sliced, and a slice has a bit for each box that meets it, so most points take three
    look-ups however many boxes there are.
    """
    cdef Axes across = _axes(dual)
    cdef Vec start = vec(origin[0], origin[1], origin[2]), projected
    cdef uint64_t masks[3][SLICES]
    cdef uint64_t hits
    cdef double per_length[3]
    cdef double f[3]
    cdef vector[int] pairs
    cdef Py_ssize_t row, first, box
    cdef int axis, k
    cdef bint inside
    with nogil:
        for axis in range(3):
            per_length[axis] = SLICES / max(bounds[1, axis] - bounds[0, axis], 1e-200)
        for first in range(0, boxes.shape[0], 64):
            for axis in range(3):
                for k in range(SLICES):
                    masks[axis][k] = 0
                for box in range(first, min(first + 64, boxes.shape[0])):
                    for k in range(
                        _slice(boxes[box, 0, axis] - bounds[0, axis], per_length[axis]),
                        _slice(boxes[box, 1, axis] - bounds[0, axis], per_length[axis]) + 1,
                    ):
                        masks[axis][k] |= <uint64_t>1 << (box - first)
            for row in range(start_row, end_row):
                projected = _project(across, minus(row_of(points, row), start))
                f[0], f[1], f[2] = projected.x, projected.y, projected.z
                hits = ~<uint64_t>0
                for axis in range(3):
                    hits &= masks[axis][_slice(f[axis] - bounds[0, axis], per_length[axis])]
                while hits:
                    box = first + lowest_bit(hits)
                    hits &= hits - 1
                    inside = True
                    for axis in range(3):
                        inside &= (f[axis] >= boxes[box, 0, axis]) & (f[axis] <= boxes[box, 1, axis])
                    if inside:
                        pairs.push_back(row)
                        pairs.push_back(box)
    return int_array(pairs).reshape(-1, 2)


cdef inline int _slice(double offset, double per_length) noexcept nogil:
    return <int>min(max(offset * per_length, 0.0), SLICES - 1.0)
