"""How much the probe can grow before a corner or an edge of a power cell is covered.

Radii include the probe. If it grows by t, the plane u.x = level / 2 of a neighbor moves by t (R - Ru), so the point c
where planes meet moves in a straight line, c + t w. The atom's own sphere reaches it when |c + t w| = R + t.
That root is exact while the same atoms meet there. It always has the sign of the point's power.
"""

from libc.math cimport fabs, sqrt
from common.vectors cimport Vec, along, cross, dot, minus, times, vec
from geometry.predicates cimport Sphere


cdef struct Radii:
    double own, smallest, largest


cdef struct Growth:
    # Equal where the root can be trusted. Otherwise they bound the growth that covers the point as it stands.
    double least, most


cdef inline Growth _growth(Vec at, Vec drift, Radii radii) noexcept nogil:
    cdef double power = dot(at, at) - radii.own * radii.own
    cdef double of_smallest = sqrt(max(power + radii.smallest * radii.smallest, 0.0)) - radii.smallest
    cdef double of_largest = sqrt(max(power + radii.largest * radii.largest, 0.0)) - radii.largest
    cdef Growth bounds = Growth(min(of_smallest, of_largest), max(of_smallest, of_largest))
    cdef double slope = radii.own - dot(at, drift), square = slope * slope - (dot(drift, drift) - 1) * power, root
    if slope > 0 and square >= 0:
        root = power / (slope + sqrt(square))
        if fabs(root - min(max(root, bounds.least), bounds.most)) <= 1e-9 * fabs(root):
            return Growth(root, root)
    return bounds


cdef inline Growth growth_at_corner(
    Vec at, const Sphere* u, const Sphere* v, const Sphere* w, Radii radii
) noexcept nogil:
    cdef Vec across = cross(v.at, w.at), drift = times(radii.own - u.radius, across)
    cdef double volume = dot(u.at, across)
    drift = along(along(drift, radii.own - v.radius, cross(w.at, u.at)), radii.own - w.radius, cross(u.at, v.at))
    return _growth(at, times(1 / volume, drift) if volume != 0 else vec(0, 0, 0), radii)


cdef inline Growth growth_in_window(Vec at, const Sphere* u, const Sphere* v, Radii radii) noexcept nogil:
    """For the point where an edge passes through the plane of its three atoms."""
    cdef Vec normal = cross(u.at, v.at)
    cdef Vec drift = cross(minus(times(radii.own - u.radius, v.at), times(radii.own - v.radius, u.at)), normal)
    cdef double normal2 = dot(normal, normal)
    return _growth(at, times(1 / normal2, drift) if normal2 != 0 else vec(0, 0, 0), radii)
