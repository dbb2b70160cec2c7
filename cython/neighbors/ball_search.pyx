"""Picks the atoms in a few balls of a periodic cell, in one cheap pass over all of them.

Positions are the user's, not on the binary grid. A row of `lattice` is zero along an open direction, and the rows of
`dual` turn a vector into fractions of the cell.
"""

from libc.math cimport INFINITY, floor, rint
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector
from common.arrays cimport float_array, int_array, lowest_bit
from common.vectors cimport Vec, along, dot, minus, norm, row_of, times

cdef enum:
    SLICES = 512


cdef inline int _slice(double scaled) noexcept nogil:
    # Slices repeat along open directions too, which costs only a few more distances.
    return <long long>min(max(scaled + 2.0 ** 40, 0.0), 2.0 ** 60) & (SLICES - 1)


def find_in_balls(
    const double[:, ::1] positions,
    const double[:, ::1] lattice,
    const double[:, ::1] dual,
    const double[:, ::1] centers,
    const double[::1] radii,
    double margin,
):
    """The rows within `margin` of a ball, and how far outside the nearest ball each is.

    A ball with its margin must be less than half the cell across. Each axis is sliced, and ball k sets bit k mod 64 in
    the slices that it meets.
    """
    cdef uint64_t masks[3][SLICES]
    cdef uint64_t hits
    cdef Vec slicing[3]
    cdef Vec at, gap
    cdef vector[int] rows
    cdef vector[double] outside
    cdef double middle, half, least, widest = 0
    cdef Py_ssize_t row, ball
    cdef int axis, k
    with nogil:
        for ball in range(radii.shape[0]):
            widest = max(widest, radii[ball] + margin)
        for axis in range(3):
            slicing[axis] = times(SLICES if norm(row_of(lattice, axis)) > 0 else 16 / widest, row_of(dual, axis))
            for k in range(SLICES):
                masks[axis][k] = 0
            for ball in range(radii.shape[0]):
                middle, half = dot(slicing[axis], row_of(centers, ball)), norm(slicing[axis]) * (radii[ball] + margin)
                for k in range(<int>floor(2 * half) + 4):
                    masks[axis][_slice(middle - half - 1 + k)] |= <uint64_t>1 << (ball & 63)
        for row in range(positions.shape[0]):
            at = row_of(positions, row)
            hits = masks[2][_slice(dot(slicing[2], at))]
            if hits:
                hits &= masks[1][_slice(dot(slicing[1], at))] & masks[0][_slice(dot(slicing[0], at))]
            least = INFINITY
            while hits:
                for ball in range(lowest_bit(hits), radii.shape[0], 64):
                    gap = minus(at, row_of(centers, ball))
                    for axis in range(3):
                        gap = along(gap, -rint(dot(row_of(dual, axis), gap)), row_of(lattice, axis))
                    least = min(least, norm(gap) - radii[ball])
                hits &= hits - 1
            if least <= margin:
                rows.push_back(row)
                outside.push_back(least)
    return int_array(rows), float_array(outside)
