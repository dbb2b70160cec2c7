"""Distances to the objects that a space tree holds, in any dimension.

An object's `data` are its corners, one after another; for a sphere, its center and then its radius.
"""

from libc.math cimport INFINITY, sqrt
from libcpp.vector cimport vector
from points.space_tree cimport gap2

cdef enum:
    POINT = 0
    SEGMENT = 1
    TRIANGLE = 2
    SPHERE = 3
    BOX = 4


cdef inline double _product(const double* origin, const double* a, const double* b, int d) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(d):
        total += (a[k] - origin[k]) * (b[k] - origin[k])
    return total


cdef inline double distance2(const double* a, const double* b, int d) noexcept nogil:
    return _product(b, a, a, d)


cdef inline double _beyond2(
    const double* a, const double* b, const double* c, double s, double t, const double* point, int d
) noexcept nogil:
    """From the point to a + s (b - a) + t (c - a)."""
    cdef double total = 0
    cdef int k
    for k in range(d):
        total += (point[k] - a[k] - s * (b[k] - a[k]) - t * (c[k] - a[k])) ** 2
    return total


cdef inline double _to_segment2(const double* a, const double* b, const double* point, int d) noexcept nogil:
    cdef double length2 = distance2(a, b, d), along = _product(a, b, point, d)
    if along >= length2:
        return distance2(b, point, d)
    return _beyond2(a, b, a, along / length2 if along > 0 else 0, 0, point, d)


cdef inline double _to_triangle2(const double* a, const double* point, int d) noexcept nogil:
    cdef const double* b = a + d
    cdef const double* c = b + d
    cdef double bb = distance2(a, b, d), cc = distance2(a, c, d), bc = _product(a, b, c, d), size = bb * cc - bc * bc
    cdef double s = cc * _product(a, b, point, d) - bc * _product(a, c, point, d)
    cdef double t = bb * _product(a, c, point, d) - bc * _product(a, b, point, d)
    cdef double least = min(_to_segment2(a, b, point, d), _to_segment2(b, c, point, d), _to_segment2(c, a, point, d))
    if size > 0 and s >= 0 and t >= 0 and s + t <= size:
        return 0 if d == 2 else min(least, _beyond2(a, b, c, s / size, t / size, point, d))
    return least


cdef inline double to_object2(int kind, const double* data, const double* point, int d) noexcept nogil:
    if kind == SEGMENT:
        return _to_segment2(data, data + d, point, d)
    if kind == TRIANGLE:
        return _to_triangle2(data, point, d)
    if kind == SPHERE:
        return max(sqrt(distance2(data, point, d)) - data[d], 0.0) ** 2
    return gap2(data, point, d) if kind == BOX else distance2(data, point, d)


cdef inline double segment_to_object(
    int kind, const double* data, const double* start, const double* end, int d, double* point
) noexcept nogil:
    """The distance is convex along the segment, so thirds close in on its least value. `point` is room for one."""
    cdef double low = 0, high = 1, least = INFINITY, place
    cdef double trial[2]
    cdef int _, side, k
    for _ in range(90):
        for side in range(2):
            place = low + (high - low) * (1 + side) / 3
            for k in range(d):
                point[k] = start[k] + place * (end[k] - start[k])
            trial[side] = to_object2(kind, data, point, d)
        least = min(least, trial[0], trial[1])
        low, high = (low, low + (high - low) * 2 / 3) if trial[0] < trial[1] else (low + (high - low) / 3, high)
    return sqrt(least)


cdef inline bint segment_meets_box(
    const double* start, const double* end, const double* box, double margin, int d
) noexcept nogil:
    cdef double first = 0, last = 1, step, low, high
    cdef int k
    for k in range(d):
        step, low, high = end[k] - start[k], box[k] - margin - start[k], box[d + k] + margin - start[k]
        if step != 0:
            first, last = max(first, min(low / step, high / step)), min(last, max(low / step, high / step))
        elif not low <= 0 <= high:
            return False
    return first <= last


cdef inline bint meets_box(int kind, const double* data, const double* box, int d) except -1 nogil:
    """For an object whose own box meets this one."""
    if kind == SEGMENT:
        return segment_meets_box(data, data + d, box, 0, d)
    if kind == SPHERE:
        return gap2(box, data, d) <= data[d] * data[d]
    if kind != TRIANGLE:
        return True
    cdef vector[double] polygon, kept
    cdef double here, there
    cdef size_t face, corner, start, end, k
    for k in range(<size_t>3 * d):
        polygon.push_back(data[k])
    for face in range(<size_t>2 * d):
        kept.clear()
        for corner in range(polygon.size() // d):
            start, end = corner * d, (corner + 1) * d % polygon.size()
            here, there = polygon[start + face % d] - box[face], polygon[end + face % d] - box[face]
            if face >= <size_t>d:
                here, there = -here, -there
            for k in range(d if here >= 0 else 0):
                kept.push_back(polygon[start + k])
            for k in range(d if (here >= 0) != (there >= 0) else 0):
                kept.push_back(polygon[start + k] + here / (here - there) * (polygon[end + k] - polygon[start + k]))
            if (here >= 0) != (there >= 0):
                kept[kept.size() - d + face % d] = box[face]
        polygon.swap(kept)
    return not polygon.empty()
