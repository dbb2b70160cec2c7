"""The piece under a saddle: the triangle of two atoms and the probe, turned through the arc that the probe rolls.

The probe sweeps a part of a torus, whose `major` radius is the arc's. Each atom takes its side of the mid-plane, where
the two cells meet: eqs. 8 and 24 of Yu and Cui, unless the torus cuts itself or a further cell reaches in.
Derived in docs/derivations.md.
"""

from libc.math cimport M_PI, acos, atan2, fabs, sin, sqrt
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector
from common.quadrature cimport break_evenly, integrate
from common.tolerances cimport GRAZING, OFF_CENTER, STEEP
from common.vectors cimport Vec, along, cross, dot, minus, norm, plus, times, unit, vec
from geometry.predicates cimport Sphere, depth_scale, level_of
from volumes.accumulator cimport SADDLE, Accumulator, accumulate, add_cell
from volumes.cross_section cimport Section, Swept, make_triangle, swept_flat_area, swept_in_disc, swept_volume
from volumes.revolution cimport (
    PER_CELL, Revolved, add_shares, in_half_plane, is_steep, outward_at, part_in_cell, push_roots,
)

cdef extern from *:
    enum: FEW_CELLS "5"  # among more, most pairs share no face
    const double WIDEST_PANEL "1.6"  # radians; just over a quarter turn, so that a crystal's right angles take one
    const double WIDEST_SLICE "2.0"  # radians; under half a turn, so that the space between two walls is convex
    const double NEAR_POLE "0.2"  # radians past the arc's end, within which a pole gets graded panels
    const double GRADING "2.4"  # each of those ends this many times as far from the pole as it starts
    const double GRADED_SHARE "0.45"  # of the arc, so that they stop short of its middle
    const double FINEST_GRADE "1e-4"  # radians; a break that is nearer the pole is left out
    const double PARALLEL "1e-12"  # an edge that rises less along the axis never meets the mid-plane
    enum: BISECTIONS "24"  # find where an edge leaves the torus, to 1e-7 of the probe's radius


cdef inline int add_saddle_patch(
    Revolved* solid, const vector[Sphere]& near, const Sphere* other, Vec start, double angle
) except -1 nogil:
    """The atom's side of the piece under the arc that leaves `start` anticlockwise about the line to `other`."""
    if other.level < -OFF_CENTER or angle <= 0:
        return 0
    cdef Accumulator* sums = solid.sums
    cdef double radius = sums.cells[0].radius, distance = norm(other.at), middle = 0.5 * other.level / distance
    cdef double major = sqrt(max(radius * radius - middle * middle, 0.0))
    # Then the other atom is outside its own cell, and the whole piece is on this side.
    cdef bint overshoots = level_of(other.at, radius, other.radius) < -OFF_CENTER
    cdef double end = distance if overshoots else middle, depth
    cdef size_t k
    solid.axis = times(1 / distance, other.at)
    # No cell reaches the arc itself, so one that reaches into the piece covers an end of its axis.
    sums.cells.resize(1)
    for k in range(near.size()):
        depth = max(end * dot(near[k].at, solid.axis), 0.0) - 0.5 * near[k].level
        if near[k].slot != other.slot and depth * depth_scale(&near[k]) > GRAZING:
            add_cell(sums, near[k])
    if sums.cells.size() == 1:
        _add_half_saddle(sums, middle, major, solid.probe, angle, not overshoots)
        return _add_half_saddle(sums, distance - middle, major, solid.probe, angle, False) if overshoots else 0

    solid.center = vec(middle, major, 0)
    solid.quarter = unit(cross(solid.axis, start))
    solid.zero = cross(solid.quarter, solid.axis)
    make_triangle(&solid.outline, vec(0, 0, 0), vec(end, 0, 0), solid.center)
    solid.outline.stretch[1] = not overshoots
    _break_at_kinks(solid, angle)
    add_shares(solid, _saddle_shares, SADDLE)
    return _add_steep_faces(solid, angle)


cdef inline int _break_at_kinks(Revolved* solid, double angle) except -1 nogil:
    """Where a face or an edge of the cells crosses the torus or the mid-plane. Finding those by halving is slow."""
    cdef vector[double]* breaks = &solid.rule.breaks
    cdef const Sphere* cells = solid.sums.cells.data()
    cdef double inner = solid.center.y - solid.probe, level
    cdef Vec normal
    cdef size_t k, m
    break_evenly(&solid.rule, 0, angle, 1 + <int>(angle / WIDEST_PANEL))
    for k in range(1, solid.sums.cells.size()):
        for m in range(k if k < FEW_CELLS else 1):
            normal = in_half_plane(solid, solid.zero, minus(cells[k].at, cells[m].at))
            level = 0.5 * (cells[k].level - cells[m].level) - normal.x * solid.center.x
            if m == 0:
                _break_towards_pole(solid, normal, angle)
            if (m == 0 or _break_at_edge(solid, &cells[k], &cells[m])) and inner > 0:
                push_roots(breaks, normal.y, normal.z, level / inner)
    sort(breaks.begin(), breaks.end())
    while breaks.back() > angle:
        breaks.pop_back()
    return 0


cdef inline int _break_towards_pole(Revolved* solid, Vec normal, double angle) except -1 nogil:
    """A cell's share would be infinite in the half-plane that its face never meets, often just past the arc's end."""
    cdef double pole = atan2(normal.y, -normal.z), before = -pole, after = pole + M_PI - angle
    cdef double gap = before if 0 < before < NEAR_POLE else after if 0 < after < NEAR_POLE else angle
    cdef double step = GRADING * gap
    while step - gap < GRADED_SHARE * angle:
        if step > FINEST_GRADE:
            solid.rule.breaks.push_back(step - gap if gap == before else angle + gap - step)
        step *= GRADING
    return 0


cdef inline bint _break_at_edge(Revolved* solid, const Sphere* u, const Sphere* v) except -1 nogil:
    """For the edge between the cells of the atom, u and v. Returns whether it meets the mid-plane in the torus."""
    cdef Vec a = in_half_plane(solid, solid.zero, u.at), b = in_half_plane(solid, solid.zero, v.at), edge = cross(a, b)
    if fabs(edge.x) < PARALLEL:
        return False
    cdef double to_a = 0.5 * u.level - a.x * solid.center.x, to_b = 0.5 * v.level - b.x * solid.center.x
    # From the torus's center.
    cdef Vec inside = vec(0, (to_a * b.z - to_b * a.z) / edge.x, (to_b * a.y - to_a * b.y) / edge.x), middle
    cdef Vec outside = along(inside, -solid.probe / edge.x, edge)
    cdef int _
    _break_at(solid, inside)
    if not _in_torus(solid, inside):
        return False
    for _ in range(BISECTIONS):
        middle = times(0.5, plus(inside, outside))
        inside, outside = (middle, outside) if _in_torus(solid, middle) else (inside, middle)
    _break_at(solid, inside)
    return True


cdef inline bint _in_torus(const Revolved* solid, Vec at) noexcept nogil:
    return at.x * at.x + (sqrt(at.y * at.y + at.z * at.z) - solid.center.y) ** 2 < solid.probe * solid.probe


cdef inline int _break_at(Revolved* solid, Vec at) except -1 nogil:
    solid.rule.breaks.push_back(M_PI + atan2(-at.z, -at.y))
    return 0


cdef inline int _add_half_saddle(
    Accumulator* sums, double length, double major, double probe, double angle, bint has_face
) except -1 nogil:
    """The triangle (0, 0), (length, 0), (length, major) turned through the angle. A negative length takes it away."""
    # The saddle runs from the atom to the mid-plane, or only to the axis where the torus cuts itself.
    cdef double last = atan2(fabs(length), major), first = acos(major / probe) if major < probe else 0
    cdef double turn = last - first, rise = sin(last) - sin(first), signed = angle if length > 0 else -angle
    cdef double swept = probe * (probe * (major * turn / 2 - probe * rise / 3) + major * major * sin(first) / 6)
    return accumulate(
        sums, sums.own_slot, angle * major * major * length / 6, signed * swept,
        0.5 * angle * major * major if has_face else 0,
        0.5 * angle * (major * major - max(major - probe, 0.0) ** 2) if has_face else 0,
        SADDLE, signed * probe * (major * turn - probe * rise),
    )


cdef inline int _saddle_shares(void* context, double angle, double* shares) except -1 nogil:
    cdef Revolved* solid = <Revolved*>context
    cdef Vec outward = outward_at(solid, angle)
    cdef double per_radius = 1 / solid.sums.cells[0].radius
    cdef Section part
    cdef Swept swept
    cdef size_t k
    for k in range(solid.sums.cells.size()):
        part_in_cell(solid, outward, &solid.outline, k, STEEP, &part)
        swept = swept_in_disc(&part, solid.center, solid.probe)
        shares[PER_CELL * k] += swept_volume(&part) * per_radius
        shares[PER_CELL * k + 1] += swept.volume * per_radius
        shares[PER_CELL * k + 2] += swept.flat_area
        shares[PER_CELL * k + 3] += swept.curved_area
        if solid.sums.by_part:
            shares[PER_CELL * solid.sums.cells.size() + k] += swept_flat_area(&part)
    return 0


cdef inline int _add_steep_faces(Revolved* solid, double angle) except -1 nogil:
    """A face that runs along the axis may lie in a single half-plane, as a crystal's mirror planes do."""
    cdef Accumulator* sums = solid.sums
    cdef int part, parts = 1 + <int>(angle / WIDEST_SLICE)
    cdef size_t cell, neighbor
    cdef double whole, swept
    for cell in range(sums.cells.size()):
        for neighbor in range(cell):
            if not is_steep(solid, minus(sums.cells[neighbor].at, sums.cells[cell].at), STEEP):
                continue
            solid.cell, solid.neighbor = cell, neighbor
            for part in range(parts):
                solid.first_wall = cross(outward_at(solid, angle * part / parts), solid.axis)
                solid.last_wall = cross(solid.axis, outward_at(solid, angle * (part + 1) / parts))
                whole, swept = _steep_area(solid, True) if sums.by_part else 0, _steep_area(solid, False)
                accumulate(sums, sums.cells[cell].slot, 0, 0, whole, swept, SADDLE, 0)
                accumulate(sums, sums.cells[neighbor].slot, 0, 0, whole, swept, SADDLE, 0)
    return 0


cdef inline double _steep_area(Revolved* solid, bint unswept_too) except? -1 nogil:
    cdef double radius = solid.sums.cells[0].radius
    solid.unswept_too = unswept_too
    break_evenly(&solid.rule, 0 if unswept_too else solid.center.x * (1 - solid.probe / radius), solid.center.x, 3)
    integrate(&solid.rule, _swept_width, solid, 1, radius ** 2)
    return solid.rule.total[0]


cdef inline void _keep_behind(double* span, Vec foot, Vec direction, Vec normal, double offset) noexcept nogil:
    cdef double slope = dot(normal, direction), room = offset - dot(normal, foot)
    if slope > 0:
        span[1] = min(span[1], room / slope)
    elif slope < 0:
        span[0] = max(span[0], room / slope)
    elif room < 0:
        span[1] = span[0]


cdef inline int _swept_width(void* context, double height, double* width) except -1 nogil:
    """The steep face meets the plane at this height in a line, and the torus meets it in an annulus."""
    cdef Revolved* solid = <Revolved*>context
    cdef const Sphere* cell = &solid.sums.cells[solid.cell]
    cdef const Sphere* other = &solid.sums.cells[solid.neighbor]
    cdef Vec normal = minus(other.at, cell.at), direction = cross(solid.axis, normal)
    cdef double across = norm(direction), end = solid.outline.corner[1].x, below = solid.center.x - height
    cdef double aside = (0.5 * (other.level - cell.level) - height * dot(normal, solid.axis)) / across
    cdef double outer = solid.center.y * height / solid.center.x if solid.center.x > 0 else 0
    cdef double inner = max(solid.center.y - sqrt(max(solid.probe * solid.probe - below * below, 0.0)), 0.0)
    cdef double span[2]
    cdef size_t m
    if solid.unswept_too:
        inner = 0
    if height > end and solid.center.x > end:
        inner = max(inner, solid.center.y * (height - end) / (solid.center.x - end))
    if outer <= max(inner, fabs(aside)):
        return 0
    direction = times(1 / across, direction)
    cdef Vec foot = along(times(height, solid.axis), aside, cross(direction, solid.axis))
    span[1] = sqrt(outer * outer - aside * aside)
    span[0] = -span[1]
    _keep_behind(span, foot, direction, solid.first_wall, 0)
    _keep_behind(span, foot, direction, solid.last_wall, 0)
    for m in range(solid.sums.cells.size()):
        if m != solid.cell and m != solid.neighbor:
            other = &solid.sums.cells[m]
            _keep_behind(span, foot, direction, minus(other.at, cell.at), 0.5 * (other.level - cell.level))
    cdef double hole = sqrt(max(inner * inner - aside * aside, 0.0))
    cdef double length = max(span[1] - max(span[0], hole), 0.0) + max(min(span[1], -hole) - span[0], 0.0)
    width[0] += length * norm(normal) / across
    return 0
