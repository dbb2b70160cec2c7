"""Area-conserving relaxation of a plane curve: algorithms 1 and 2 of Kuprat et al., J. Comput. Phys. 172, 99."""

from vectors cimport Vec, along, cross, dot, minus, plus, row_of, set_row, times, vec


cdef inline Vec _left_of(Vec a) noexcept nogil:
    return vec(-a.y, a.x, 0)


def sweep_curve(
    const double[:, ::1] points,
    double[:, ::1] moved,
    bint closed,
    int size,
    double omega,
    double max_displacement,
    bint height_field,
):
    """Relax each run of `size` points, 1 or 2, in turn. Points have a third coordinate of zero."""
    cdef Py_ssize_t start, k, count = points.shape[0]
    cdef Vec now[4]
    cdef Vec new[4]
    cdef Vec shift, displacement
    cdef double gained
    cdef bint passes
    with nogil:
        for start in range(count if closed else count - size - 1):
            for k in range(size + 2):
                now[k] = minus(row_of(points, (start + k) % count), row_of(points, start))
                now[k] = plus(now[k], minus(row_of(moved, (start + k) % count), row_of(moved, start)))
            # Space the points evenly along the chord, then shift them together to where the area is as before.
            new[0], new[size + 1], gained = now[0], now[size + 1], 0
            for k in range(1, size + 1):
                new[k] = along(now[k], omega, minus(times(k / (size + 1.0), now[size + 1]), now[k]))
            for k in range(1, size + 1):
                gained += cross(new[k], new[k + 1]).z - cross(now[k], now[k + 1]).z
            shift = _left_of(plus(new[size + 1], minus(new[size], new[1])))
            if not dot(shift, shift) > 1e-12 * dot(now[1], now[1]):
                continue
            shift, passes = times(gained / dot(shift, shift), shift), True
            for k in range(1, size + 1):
                new[k] = plus(new[k], shift)
                displacement = plus(row_of(moved, (start + k) % count), minus(new[k], now[k]))
                passes &= dot(displacement, displacement) <= max_displacement * max_displacement
            for k in range(size + 1 if height_field else 0):
                passes &= (new[k + 1].x - new[k].x) * now[size + 1].x > 0
            for k in range(1, size + 1 if passes else 0):
                set_row(moved, (start + k) % count, plus(row_of(moved, (start + k) % count), minus(new[k], now[k])))
