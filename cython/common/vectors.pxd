"""Three-vectors, passed by value."""

from libc.math cimport sqrt


cdef struct Vec:
    double x, y, z


cdef inline Vec vec(double x, double y, double z) noexcept nogil:
    cdef Vec a
    a.x, a.y, a.z = x, y, z
    return a


cdef inline Vec row_of(const double[:, ::1] array, Py_ssize_t row) noexcept nogil:
    return vec(array[row, 0], array[row, 1], array[row, 2])


cdef inline void set_row(double[:, ::1] array, Py_ssize_t row, Vec a) noexcept nogil:
    array[row, 0], array[row, 1], array[row, 2] = a.x, a.y, a.z


cdef inline Vec plus(Vec a, Vec b) noexcept nogil:
    return vec(a.x + b.x, a.y + b.y, a.z + b.z)


cdef inline Vec minus(Vec a, Vec b) noexcept nogil:
    return vec(a.x - b.x, a.y - b.y, a.z - b.z)


cdef inline Vec times(double s, Vec a) noexcept nogil:
    return vec(s * a.x, s * a.y, s * a.z)


cdef inline Vec along(Vec a, double s, Vec b) noexcept nogil:
    """a + s b"""
    return vec(a.x + s * b.x, a.y + s * b.y, a.z + s * b.z)


cdef inline double dot(Vec a, Vec b) noexcept nogil:
    return a.x * b.x + a.y * b.y + a.z * b.z


cdef inline Vec cross(Vec a, Vec b) noexcept nogil:
    return vec(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


cdef inline double norm(Vec a) noexcept nogil:
    return sqrt(dot(a, a))


cdef inline Vec unit(Vec a) noexcept nogil:
    """The direction of a, or zero if it has none."""
    cdef double length = norm(a)
    return times(1 / length, a) if length > 0 else a


cdef inline Vec perpendicular(Vec a) noexcept nogil:
    """Some unit vector at a right angle to a."""
    return unit(cross(a, vec(1, 0, 0) if a.x * a.x < a.y * a.y else vec(0, 1, 0)))


cdef inline Vec askew() noexcept nogil:
    """A direction that lies in no symmetry plane of a crystal as people set them up."""
    return unit(vec(0.537667139, 0.318765239, 0.862173320))


cdef inline bint same(Vec a, Vec b) noexcept nogil:
    return a.x == b.x and a.y == b.y and a.z == b.z


cdef inline bint precedes(Vec a, Vec b) noexcept nogil:
    """Lexicographic order, which a translation leaves alone."""
    if a.x != b.x:
        return a.x < b.x
    return a.y < b.y if a.y != b.y else a.z < b.z
