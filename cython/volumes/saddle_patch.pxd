"""The wedge under an arc along which the probe rolls on two atoms. The probe sweeps a part of a torus from it."""

from volumes.accumulator cimport SADDLE, Ledger, add_rival, book
from libc.math cimport M_PI, acos, atan2, fabs, sin, sqrt
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector
from common.quadrature cimport break_evenly, integrate
from volumes.revolution cimport SHARE, Revolved, book_shares, is_steep, in_half_plane, outward_at, part_won, push_roots
from volumes.cross_section cimport Section, Swept, make_triangle, swept_in_disc, swept_volume
from geometry.predicates cimport Sphere, boost, level_of
from common.tolerances cimport GRAZING, OFF_CENTER, STEEP
from common.vectors cimport Vec, along, cross, dot, minus, norm, plus, times, unit, vec

cdef enum:
    FEW_RIVALS = 5  # among more, most pairs share no face


cdef inline int book_wedge(
    Revolved* solid, const vector[Sphere]& near, const Sphere* other, Vec start, double angle
) except -1 nogil:
    """The atom's side of the wedge under the arc that leaves `start` anticlockwise about the line to `other`."""
    if other.level < -OFF_CENTER or angle <= 0:
        return 0
    cdef Ledger* ledger = solid.ledger
    cdef double radius = ledger.rivals[0].radius, distance = norm(other.at), middle = 0.5 * other.level / distance
    cdef double ring = sqrt(max(radius * radius - middle * middle, 0.0))
    # Then the other atom is outside its own cell, and the whole wedge is on this side.
    cdef bint overshoots = level_of(other.at, radius, other.radius) < -OFF_CENTER
    cdef double end = distance if overshoots else middle, depth
    cdef size_t k
    solid.axis = times(1 / distance, other.at)
    # No cell reaches the arc itself, so one that reaches into the wedge covers an end of its axis.
    ledger.rivals.resize(1)
    for k in range(near.size()):
        depth = max(end * dot(near[k].at, solid.axis), 0.0) - 0.5 * near[k].level
        if near[k].slot != other.slot and depth * boost(&near[k]) > GRAZING:
            add_rival(ledger, near[k])
    if ledger.rivals.size() == 1:
        _book_right_wedge(ledger, middle, ring, solid.probe, angle, not overshoots)
        return _book_right_wedge(ledger, distance - middle, ring, solid.probe, angle, False) if overshoots else 0

    solid.ring = vec(middle, ring, 0)
    solid.quarter = unit(cross(solid.axis, start))
    solid.zero = cross(solid.quarter, solid.axis)
    make_triangle(&solid.outline, vec(0, 0, 0), vec(end, 0, 0), solid.ring)
    solid.outline.stretch[1] = not overshoots
    _break_at_kinks(solid, angle)
    book_shares(solid, _wedge_shares, SADDLE)
    return _book_steep_faces(solid, angle)


cdef inline int _break_at_kinks(Revolved* solid, double angle) except -1 nogil:
    """Where a face or an edge of the cells crosses the torus or the mid-plane. Finding those by halving is slow."""
    cdef vector[double]* breaks = &solid.rule.breaks
    cdef const Sphere* rivals = solid.ledger.rivals.data()
    cdef double inner = solid.ring.y - solid.probe, level
    cdef Vec normal
    cdef size_t k, m
    break_evenly(&solid.rule, 0, angle, 1 + <int>(angle / 1.6))
    for k in range(1, solid.ledger.rivals.size()):
        for m in range(k if k < FEW_RIVALS else 1):
            normal = in_half_plane(solid, solid.zero, minus(rivals[k].at, rivals[m].at))
            level = 0.5 * (rivals[k].level - rivals[m].level) - normal.x * solid.ring.x
            if m == 0:
                _break_towards_pole(solid, normal, angle)
            if (m == 0 or _break_at_edge(solid, &rivals[k], &rivals[m])) and inner > 0:
                push_roots(breaks, normal.y, normal.z, level / inner)
    sort(breaks.begin(), breaks.end())
    while breaks.back() > angle:
        breaks.pop_back()
    return 0


cdef inline int _break_towards_pole(Revolved* solid, Vec normal, double angle) except -1 nogil:
    """A rival's share would be infinite in the half-plane that its face never meets, often just past the arc's end."""
    cdef double pole = atan2(normal.y, -normal.z), before = -pole, after = pole + M_PI - angle
    cdef double gap = before if 0 < before < 0.2 else after if 0 < after < 0.2 else angle, step = 2.4 * gap
    while step - gap < 0.45 * angle:
        if step > 1e-4:
            solid.rule.breaks.push_back(step - gap if gap == before else angle + gap - step)
        step *= 2.4
    return 0


cdef inline bint _break_at_edge(Revolved* solid, const Sphere* u, const Sphere* v) except -1 nogil:
    """For the edge between the cells of the atom, u and v. Returns whether it meets the mid-plane in the torus."""
    cdef Vec a = in_half_plane(solid, solid.zero, u.at), b = in_half_plane(solid, solid.zero, v.at), edge = cross(a, b)
    if fabs(edge.x) < 1e-12:
        return False
    cdef double to_a = 0.5 * u.level - a.x * solid.ring.x, to_b = 0.5 * v.level - b.x * solid.ring.x
    # From the ring's center.
    cdef Vec inside = vec(0, (to_a * b.z - to_b * a.z) / edge.x, (to_b * a.y - to_a * b.y) / edge.x), middle
    cdef Vec outside = along(inside, -solid.probe / edge.x, edge)
    cdef int _
    _break_at(solid, inside)
    if not _in_torus(solid, inside):
        return False
    for _ in range(24):
        middle = times(0.5, plus(inside, outside))
        inside, outside = (middle, outside) if _in_torus(solid, middle) else (inside, middle)
    _break_at(solid, inside)
    return True


cdef inline bint _in_torus(const Revolved* solid, Vec at) noexcept nogil:
    return at.x * at.x + (sqrt(at.y * at.y + at.z * at.z) - solid.ring.y) ** 2 < solid.probe * solid.probe


cdef inline int _break_at(Revolved* solid, Vec at) except -1 nogil:
    solid.rule.breaks.push_back(M_PI + atan2(-at.z, -at.y))
    return 0


cdef inline int _book_right_wedge(
    Ledger* ledger, double length, double ring, double probe, double angle, bint has_face
) except -1 nogil:
    """The triangle (0, 0), (length, 0), (length, ring) turned through the angle. A negative length takes it away."""
    # The saddle runs from the atom to the mid-plane, or only to the axis where the torus cuts itself.
    cdef double last = atan2(fabs(length), ring), first = acos(ring / probe) if ring < probe else 0
    cdef double turn = last - first, rise = sin(last) - sin(first), signed = angle if length > 0 else -angle
    cdef double swept = probe * (probe * (ring * turn / 2 - probe * rise / 3) + ring * ring * sin(first) / 6)
    return book(
        ledger, ledger.own_slot, angle * ring * ring * length / 6, signed * swept,
        0.5 * angle * (ring * ring - max(ring - probe, 0.0) ** 2) if has_face else 0,
        SADDLE, signed * probe * (ring * turn - probe * rise),
    )


cdef inline int _wedge_shares(void* context, double angle, double* shares) except -1 nogil:
    cdef Revolved* solid = <Revolved*>context
    cdef Vec outward = outward_at(solid, angle)
    cdef double per_radius = 1 / solid.ledger.rivals[0].radius
    cdef Section part
    cdef Swept swept
    cdef size_t k
    for k in range(solid.ledger.rivals.size()):
        part_won(solid, outward, &solid.outline, k, STEEP, &part)
        swept = swept_in_disc(&part, solid.ring, solid.probe)
        shares[SHARE * k] += swept_volume(&part) * per_radius
        shares[SHARE * k + 1] += swept.volume * per_radius
        shares[SHARE * k + 2] += swept.flat_area
        shares[SHARE * k + 3] += swept.curved_area
    return 0


cdef inline int _book_steep_faces(Revolved* solid, double angle) except -1 nogil:
    """A face that runs along the axis may lie in a single half-plane, as a crystal's mirror planes do."""
    cdef Ledger* ledger = solid.ledger
    cdef int part, parts = 1 + <int>(angle / 2)
    cdef size_t winner, loser
    for winner in range(ledger.rivals.size()):
        for loser in range(winner):
            if not is_steep(solid, minus(ledger.rivals[loser].at, ledger.rivals[winner].at), STEEP):
                continue
            solid.winner, solid.loser = winner, loser
            for part in range(parts):
                solid.first_wall = cross(outward_at(solid, angle * part / parts), solid.axis)
                solid.last_wall = cross(solid.axis, outward_at(solid, angle * (part + 1) / parts))
                break_evenly(&solid.rule, solid.ring.x * (1 - solid.probe / ledger.rivals[0].radius), solid.ring.x, 3)
                integrate(&solid.rule, _swept_width, solid, 1, ledger.rivals[0].radius ** 2)
                book(ledger, ledger.rivals[winner].slot, 0, 0, solid.rule.total[0], SADDLE, 0)
                book(ledger, ledger.rivals[loser].slot, 0, 0, solid.rule.total[0], SADDLE, 0)
    return 0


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
    cdef const Sphere* winner = &solid.ledger.rivals[solid.winner]
    cdef const Sphere* other = &solid.ledger.rivals[solid.loser]
    cdef Vec normal = minus(other.at, winner.at), direction = cross(solid.axis, normal)
    cdef double across = norm(direction), end = solid.outline.corner[1].x, below = solid.ring.x - height
    cdef double aside = (0.5 * (other.level - winner.level) - height * dot(normal, solid.axis)) / across
    cdef double outer = solid.ring.y * height / solid.ring.x if solid.ring.x > 0 else 0
    cdef double inner = max(solid.ring.y - sqrt(max(solid.probe * solid.probe - below * below, 0.0)), 0.0)
    cdef double span[2]
    cdef size_t m
    if height > end and solid.ring.x > end:
        inner = max(inner, solid.ring.y * (height - end) / (solid.ring.x - end))
    if outer <= max(inner, fabs(aside)):
        return 0
    direction = times(1 / across, direction)
    cdef Vec foot = along(times(height, solid.axis), aside, cross(direction, solid.axis))
    span[1] = sqrt(outer * outer - aside * aside)
    span[0] = -span[1]
    _keep_behind(span, foot, direction, solid.first_wall, 0)
    _keep_behind(span, foot, direction, solid.last_wall, 0)
    for m in range(solid.ledger.rivals.size()):
        if m != solid.winner and m != solid.loser:
            other = &solid.ledger.rivals[m]
            _keep_behind(span, foot, direction, minus(other.at, winner.at), 0.5 * (other.level - winner.level))
    cdef double hole = sqrt(max(inner * inner - aside * aside, 0.0))
    cdef double length = max(span[1] - max(span[0], hole), 0.0) + max(min(span[1], -hole) - span[0], 0.0)
    width[0] += length * norm(normal) / across
    return 0
