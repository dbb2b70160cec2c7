"""Area-conserving relaxation of a plane curve: algorithms 1 and 2 of Kuprat et al., J. Comput. Phys. 172, 99.

`points` stay as given and `moved` holds the displacements. Each move keeps the area, and an open curve keeps its ends.
"""

from common.vectors cimport Vec, along, cross, dot, minus, norm, plus, row_of, set_row, times, vec

# A refused move is tried again this many times in all, at half the step each time.
cdef int ATTEMPTS = 20
# No segment of a function's graph shrinks below this share of its first width.
cdef double LEAST_WIDTH = 0.0213


cdef inline bint _relax(const Vec* now, int size, double omega, Vec* steps) noexcept nogil:
    """Space points 1 to `size` evenly along the chord from the origin, then shift them together to restore the area."""
    cdef Vec new[4]
    cdef double gained = 0
    cdef int k
    new[size + 1] = now[size + 1]
    for k in range(1, size + 1):
        new[k] = along(now[k], omega, minus(times(k / (size + 1.0), now[size + 1]), now[k]))
    for k in range(1, size + 1):
        gained += cross(new[k], new[k + 1]).z - cross(now[k], now[k + 1]).z
    cdef Vec normal = cross(vec(0, 0, 1), plus(new[size + 1], minus(new[size], new[1])))
    if not dot(normal, normal) > 1e-12 * dot(now[1], now[1]):
        return False
    steps[0] = steps[size + 1] = vec(0, 0, 0)
    for k in range(1, size + 1):
        steps[k] = along(minus(new[k], now[k]), gained / dot(normal, normal), normal)
    return True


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
    cdef Vec before[4]
    cdef Vec steps[4]
    cdef double first_width
    cdef int attempt
    cdef bint passes
    with nogil:
        for start in range(count if closed else count - size - 1):
            for k in range(size + 2):
                before[k] = row_of(moved, (start + k) % count)
                now[k] = minus(row_of(points, (start + k) % count), row_of(points, start))
                now[k] = plus(now[k], minus(before[k], before[0]))
            for attempt in range(ATTEMPTS):
                if not _relax(now, size, omega / (1 << attempt), steps):
                    continue
                passes = True
                for k in range(size + 1):
                    passes &= norm(plus(before[k], steps[k])) <= max_displacement
                    if height_field:
                        first_width = points[start + k + 1, 0] - points[start + k, 0]
                        passes &= (now[k + 1].x + steps[k + 1].x - now[k].x - steps[k].x) / first_width > LEAST_WIDTH
                if passes:
                    for k in range(1, size + 1):
                        set_row(moved, (start + k) % count, plus(before[k], steps[k]))
                    break
