"""Convex polygons in a half-plane that turns about an axis, and what they sweep per radian.

A point is a Vec whose x runs along the axis and whose y is its distance from the axis.
"""

from libc.math cimport atan2, sqrt
from polytope cimport chord
from vectors cimport Vec, along, dot, minus, norm

cdef enum:
    MAX_SIDES = 96


cdef struct Section:
    int count
    Vec corner[MAX_SIDES]
    # Of the side that leaves each corner: cell-face area per unit of area swept, or 0 if it is no cell face.
    double stretch[MAX_SIDES]


cdef struct Swept:
    double volume
    double flat_area
    double curved_area


cdef inline void make_triangle(Section* section, Vec a, Vec b, Vec c) noexcept nogil:
    section.count = 3
    section.corner[0], section.corner[1], section.corner[2] = a, b, c
    section.stretch[0] = section.stretch[1] = section.stretch[2] = 0


cdef inline int cut_section(Section* section, Vec normal, double offset, bint counted) except -1 nogil:
    """Keep normal.x <= offset, for a cell face whose normal also has a part, z, out of the half-plane."""
    cdef Section kept
    cdef double depth[MAX_SIDES]
    cdef double stretch = 0
    cdef int k, following, losses = 0
    for k in range(section.count):
        depth[k] = dot(normal, section.corner[k]) - offset
        losses += depth[k] > 0
    if losses == 0:
        return 0
    if section.count + losses > MAX_SIDES:
        raise OverflowError(f"a saddle is shared among more than {MAX_SIDES // 2} cells")
    if counted and losses < section.count:
        stretch = sqrt(dot(normal, normal) / (normal.x * normal.x + normal.y * normal.y))
    kept.count = 0
    for k in range(section.count):
        following = k + 1 if k + 1 < section.count else 0
        if depth[k] <= 0:
            kept.corner[kept.count], kept.stretch[kept.count] = section.corner[k], section.stretch[k]
            kept.count += 1
        if (depth[k] > 0) != (depth[following] > 0):
            kept.corner[kept.count] = along(
                section.corner[k], depth[k] / (depth[k] - depth[following]),
                minus(section.corner[following], section.corner[k]),
            )
            kept.stretch[kept.count] = section.stretch[k] if depth[k] > 0 else stretch
            kept.count += 1
    section.count = kept.count
    for k in range(kept.count):
        section.corner[k], section.stretch[k] = kept.corner[k], kept.stretch[k]
    return 0


cdef inline double _wedge_product(Vec a, Vec b) noexcept nogil:
    return a.x * b.y - a.y * b.x


cdef inline double swept_volume(const Section* section) noexcept nogil:
    cdef double total = 0
    cdef Vec a, b
    cdef int k
    for k in range(section.count):
        a, b = section.corner[k], section.corner[k + 1 if k + 1 < section.count else 0]
        total += _wedge_product(a, b) * (a.y + b.y)
    return total / 6


cdef inline void _add_sector(Swept* total, Vec a, Vec b, double ring, double radius) noexcept nogil:
    cdef double angle = atan2(_wedge_product(a, b), dot(a, b)), drop = a.x / norm(a) - b.x / norm(b)
    total.volume += radius * radius * (ring * angle / 2 + radius * drop / 3)
    total.curved_area += radius * (ring * angle + radius * drop)


cdef inline Swept swept_in_disc(const Section* section, Vec centre, double radius) noexcept nogil:
    """Sums signed triangles and sectors from the disc's centre, side by side."""
    cdef Swept total = Swept(0, 0, 0)
    cdef double enters, leaves
    cdef Vec a, b, entry, exit
    cdef int k
    for k in range(section.count):
        a = minus(section.corner[k], centre)
        b = minus(section.corner[k + 1 if k + 1 < section.count else 0], centre)
        if chord(a, minus(b, a), radius, &enters, &leaves):
            entry, exit = along(a, enters, minus(b, a)), along(a, leaves, minus(b, a))
            total.volume += _wedge_product(entry, exit) * (3 * centre.y + entry.y + exit.y) / 6
            total.flat_area += section.stretch[k] * norm(minus(exit, entry)) * (centre.y + (entry.y + exit.y) / 2)
            if enters > 0:
                _add_sector(&total, a, entry, centre.y, radius)
            if leaves < 1:
                _add_sector(&total, exit, b, centre.y, radius)
        elif dot(a, a) + dot(b, b) > 2 * radius * radius:
            _add_sector(&total, a, b, centre.y, radius)
    return total
