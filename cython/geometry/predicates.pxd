"""The sign decisions behind the mesh: exact, and the same on every rank and in every periodic image.

Three atoms sit at 0, u and v, with spheres of radius R0, Ru and Rv (atom plus probe). A point S on all three has
2 u.S = a and 2 v.S = b, where a = u.u + R0^2 - Ru^2 is the `level` of u. With n = u x v and m = a v - b u,

    S = (m x n + side sqrt(E) n) / (2 n.n),     E = 4 R0^2 n.n - m.m,     side = +1 or -1.

A fourth atom at w, of level c, covers S when 2 w.S > c, that is, when

    A + side B sqrt(E) > 0,     A = w.(m x n) - c n.n,     B = w.n.

Ties are settled as if all spheres were very slightly smaller, so that a probe which just fits does fit, and then
as if each were larger by a far smaller amount, the more so the earlier its center in lexicographic order.
"""

from libc.math cimport fabs, sqrt
from common.tolerances cimport SIGN_FILTER
from common.vectors cimport Vec, along, cross, dot, minus, precedes, row_of, times, vec
from geometry.exact_integer cimport Exact, ExactVec, add, exact, exact_cross, exact_dot, exact_vec, mul, sub


cdef struct Sphere:
    Vec at  # relative to the atom in hand
    double radius
    double level
    int slot  # in the grid


cdef struct Triple:
    Vec normal  # n
    Vec center  # m x n
    double normal2  # n.n
    double height2  # E


cdef inline double level_of(Vec at, double radius, double own_radius) noexcept nogil:
    return dot(at, at) + (own_radius - radius) * (own_radius + radius)


cdef inline double depth_scale(const Sphere* other) noexcept nogil:
    """A factor for depths behind the plane to this atom. Without it, all cuts by a very near one would graze."""
    cdef double distance2 = dot(other.at, other.at)
    return 1 if distance2 >= 1e-6 else 1e-3 / sqrt(distance2)


cdef inline Sphere sphere_between(const double[:, ::1] points, const double[:] radii, int own, int row) noexcept nogil:
    cdef Vec at = minus(row_of(points, row), row_of(points, own))
    return Sphere(at, radii[row], level_of(at, radii[row], radii[own]), -1)


cdef inline Triple triple_of(double radius, const Sphere* u, const Sphere* v) noexcept nogil:
    cdef Triple t
    cdef Vec m = minus(times(u.level, v.at), times(v.level, u.at))
    t.normal = cross(u.at, v.at)
    t.normal2 = dot(t.normal, t.normal)
    t.height2 = 4 * radius * radius * t.normal2 - dot(m, m)
    t.center = cross(m, t.normal)
    return t


cdef inline Vec stable_position(double radius, const Sphere* u, const Sphere* v) noexcept nogil:
    """The probe's center over the facet (0, u, v), on the side from which it turns anticlockwise."""
    cdef Triple t = triple_of(radius, u, v)
    return times(0.5 / t.normal2, along(t.center, sqrt(max(t.height2, 0.0)), t.normal))


cdef struct _ExactTriple:
    ExactVec normal, m
    Exact normal2, weight


cdef inline Exact _exact_level(const ExactVec* at, double radius, Exact own_weight) noexcept nogil:
    return add(exact_dot(at, at), sub(own_weight, mul(exact(radius), exact(radius))))


cdef inline void _set_exact(_ExactTriple* t, double radius, const Sphere* u, const Sphere* v) noexcept nogil:
    cdef ExactVec p = exact_vec(u.at), q = exact_vec(v.at)
    t.weight = mul(exact(radius), exact(radius))
    cdef Exact a = _exact_level(&p, u.radius, t.weight), b = _exact_level(&q, v.radius, t.weight)
    t.m.x = sub(mul(a, q.x), mul(b, p.x))
    t.m.y = sub(mul(a, q.y), mul(b, p.y))
    t.m.z = sub(mul(a, q.z), mul(b, p.z))
    t.normal = exact_cross(&p, &q)
    t.normal2 = exact_dot(&t.normal, &t.normal)


cdef inline Exact _exact_height2(const _ExactTriple* t) noexcept nogil:
    cdef Exact doubled = add(t.weight, t.weight)
    return sub(mul(add(doubled, doubled), t.normal2), exact_dot(&t.m, &t.m))


cdef inline bint spheres_meet(const Triple* t, double radius, const Sphere* u, const Sphere* v) noexcept nogil:
    """Whether the three spheres have two points in common."""
    cdef _ExactTriple integers
    if fabs(t.height2) > SIGN_FILTER:
        return t.height2 > 0
    _set_exact(&integers, radius, u, v)
    return _exact_height2(&integers).sign > 0


cdef inline double cover_margin(const Triple* t) noexcept nogil:
    """How far from zero A + side B sqrt(E) must be, in floating point, for its sign to be certain."""
    return SIGN_FILTER * (1 + 4 * sqrt(t.normal2 / t.height2)) if t.height2 > SIGN_FILTER else 1e300


cdef inline bint covers_exactly(
    double radius, const Sphere* u, const Sphere* v, int side, const Sphere* w
) noexcept nogil:
    """Whether sphere w covers the point that the spheres at 0, u and v share on the given side."""
    cdef _ExactTriple t
    _set_exact(&t, radius, u, v)
    cdef ExactVec at = exact_vec(w.at), center = exact_cross(&t.m, &t.normal)
    cdef Exact a = sub(exact_dot(&at, &center), mul(_exact_level(&at, w.radius, t.weight), t.normal2))
    cdef Exact b = exact_dot(&at, &t.normal)
    if b.sign == 0:
        return a.sign > 0 if a.sign else _covers_on_one_circle(&t.normal, u.at, v.at, w.at)
    if a.sign != -side * b.sign:
        return side * b.sign > 0
    # On a tie, smaller spheres lower E and leave A in charge.
    return (a.sign > 0) == (sub(mul(a, a), mul(mul(b, b), _exact_height2(&t))).sign >= 0)


cdef inline bint _covers_on_one_circle(const ExactVec* normal, Vec u, Vec v, Vec w) noexcept nogil:
    """Growing w makes it cover; growing a corner does if w's barycentric weight on that corner is negative."""
    cdef Vec corners[3]
    cdef Vec first = w
    cdef ExactVec p, q, turn
    cdef bint covers = True
    cdef int k, weight
    corners[0], corners[1], corners[2] = vec(0, 0, 0), u, v
    for k in range(3):
        if precedes(corners[k], first):
            p, q = exact_vec(minus(corners[(k + 1) % 3], w)), exact_vec(minus(corners[(k + 2) % 3], w))
            turn = exact_cross(&p, &q)
            weight = exact_dot(normal, &turn).sign
            if weight:
                first, covers = corners[k], weight < 0
    return covers


cdef inline int orientation(Vec a, Vec b, Vec c) noexcept nogil:
    """The sign of a.(b x c)."""
    cdef double rounded = dot(a, cross(b, c))
    if fabs(rounded) > SIGN_FILTER:
        return 1 if rounded > 0 else -1
    cdef ExactVec p = exact_vec(a), q = exact_vec(b), r = exact_vec(c)
    cdef ExactVec normal = exact_cross(&q, &r)
    return exact_dot(&p, &normal).sign
