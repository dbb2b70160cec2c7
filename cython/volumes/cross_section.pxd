"""Convex polygons in a half-plane that turns about an axis, and what they sweep per radian, by Pappus's theorems.

A point is a Vec whose x runs along the axis and whose y is its distance from the axis. Corners run anticlockwise.
Derived in docs/derivations.md.
"""

from libc.math cimport atan2, sqrt
from common.vectors cimport Vec, along, cross, dot, minus, norm, vec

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


cdef inline double swept_volume(const Section* section) noexcept nogil:
    cdef double total = 0
    cdef Vec a, b
    cdef int k
    for k in range(section.count):
        a, b = section.corner[k], section.corner[k + 1 if k + 1 < section.count else 0]
        total += cross(a, b).z * (a.y + b.y)
    return total / 6


cdef inline double swept_flat_area(const Section* section) noexcept nogil:
    cdef double total = 0
    cdef Vec a, b
    cdef int k
    for k in range(section.count):
        a, b = section.corner[k], section.corner[k + 1 if k + 1 < section.count else 0]
        total += section.stretch[k] * norm(minus(b, a)) * (a.y + b.y)
    return total / 2


cdef inline Vec _turned(Vec a, double cosine, double sine) noexcept nogil:
    return vec(a.x * cosine - a.y * sine, a.x * sine + a.y * cosine, 0)


cdef inline Swept swept_in_disc(const Section* section, Vec center, double radius) noexcept nogil:
    """Sums signed triangles and sectors from the disc's center. From there the section spans under half a turn."""
    cdef Swept total = Swept(0, 0, 0)
    # The arcs run from where the boundary leaves the disc to where it enters. Their angles add as a complex product.
    cdef Vec turn = vec(1, 0, 0), a, b, step, entry, exit
    cdef double drop = 0, size, along_step, root, angle
    cdef bint starts_in, ends_in
    cdef int k
    for k in range(section.count):
        entry = a = minus(section.corner[k], center)
        exit = b = minus(section.corner[k + 1 if k + 1 < section.count else 0], center)
        starts_in, ends_in, step = dot(a, a) < radius * radius, dot(b, b) < radius * radius, minus(b, a)
        if not (starts_in and ends_in):
            size, along_step = dot(step, step), -dot(a, step)
            root = along_step * along_step - size * (dot(a, a) - radius * radius)
            if not (starts_in or ends_in or (root > 0 and 0 < along_step < size)):
                continue
            root = sqrt(max(root, 0.0))
            if not starts_in:
                entry = along(a, max((along_step - root) / size, 0.0), step)
                turn, drop = _turned(turn, entry.x / radius, entry.y / radius), drop - entry.x
            if not ends_in:
                exit = along(a, min((along_step + root) / size, 1.0), step)
                turn, drop = _turned(turn, exit.x / radius, -exit.y / radius), drop + exit.x
        total.volume += cross(entry, exit).z * (3 * center.y + entry.y + exit.y) / 6
        total.flat_area += section.stretch[k] * norm(minus(exit, entry)) * (center.y + (entry.y + exit.y) / 2)
    angle = atan2(turn.y, turn.x) if turn.y != 0 else 0
    total.volume += radius * radius * (center.y * angle / 2 + drop / 3)
    total.curved_area = radius * (center.y * angle + drop)
    return total
