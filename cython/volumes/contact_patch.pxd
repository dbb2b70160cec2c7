"""The pieces under contact patches: cones from an atom's center to the free part of its sphere R.

The probe sweeps what lies beyond the atom's own radius, and leaves eq. 16 of Yu and Cui. The cones are within the
atom's cell unless its center is not. Derived in docs/derivations.md.
"""

from libc.math cimport M_PI, atan2, cos, sin, sqrt
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector
from common.quadrature cimport break_evenly
from common.tolerances cimport OFF_CENTER
from common.vectors cimport Vec, along, askew, cross, dot, perpendicular, times, vec
from geometry.predicates cimport Sphere
from volumes.accumulator cimport CONTACT, Accumulator, accumulate
from volumes.cross_section cimport Section, Swept, make_triangle, swept_in_disc
from volumes.revolution cimport PER_CELL, Revolved, add_shares, in_half_plane, outward_at, part_in_cell, push_roots

cdef enum:
    PANELS = 12  # into which a full turn is cut, before the breaks at corners and rims


cdef inline int add_contact_patches(
    Revolved* solid, const vector[Sphere]& near, const vector[Vec]& probes, double area
) except -1 nogil:
    """The patches have that area, are bounded by solid.rims and have their corners at `probes`."""
    cdef Accumulator* sums = solid.sums
    cdef double radius = sums.cells[0].radius, inner = (radius - solid.probe) / radius, level, reach2
    cdef Vec normal
    cdef size_t k
    sums.cells.resize(1)
    for k in range(near.size()):
        if near[k].level < -OFF_CENTER:
            sums.cells.push_back(near[k])
    if sums.cells.size() == 1:
        return accumulate(
            sums, sums.own_slot, area * radius / 3, area * radius * (1 - inner ** 3) / 3, 0, 0,
            CONTACT, area * inner * inner,
        )

    # The atom's center is outside its cell.
    solid.axis = askew()
    solid.zero = perpendicular(solid.axis)
    solid.quarter = cross(solid.axis, solid.zero)
    # A patch begins and ends at its corners, or where the half-plane touches a rim.
    break_evenly(&solid.rule, 0, 2 * M_PI, PANELS)
    for k in range(probes.size()):
        solid.rule.breaks.push_back(M_PI + atan2(-dot(probes[k], solid.quarter), -dot(probes[k], solid.zero)))
    for k in range(solid.rims.size()):
        normal, level = in_half_plane(solid, solid.zero, solid.rims[k].at), 0.5 * solid.rims[k].level / radius
        reach2 = level * level - normal.x * normal.x
        if reach2 > 0:
            push_roots(&solid.rule.breaks, normal.y, normal.z, sqrt(reach2) if level > 0 else -sqrt(reach2))
    sort(solid.rule.breaks.begin(), solid.rule.breaks.end())
    return add_shares(solid, _contact_shares, CONTACT)


cdef inline double clearance(const vector[Sphere]& others, Vec point, int ignored_slot) noexcept nogil:
    """Positive if none of the others covers this point of the atom's own sphere."""
    cdef double least = 1
    cdef size_t k
    for k in range(others.size()):
        if others[k].slot != ignored_slot:
            least = min(least, 0.5 * others[k].level - dot(others[k].at, point))
    return least


cdef inline int _contact_shares(void* context, double angle, double* shares) except -1 nogil:
    cdef Revolved* solid = <Revolved*>context
    cdef double radius = solid.sums.cells[0].radius, start, end, middle
    cdef Vec point, outward = outward_at(solid, angle)
    cdef Section sector, part
    cdef Swept outer, inner
    cdef size_t k, m
    solid.angles.clear()
    for m in range(3):
        solid.angles.push_back(0.5 * M_PI * m)
    for m in range(solid.rims.size()):
        point = in_half_plane(solid, outward, solid.rims[m].at)
        push_roots(&solid.angles, point.x, point.y, 0.5 * solid.rims[m].level / radius)
    sort(solid.angles.begin(), solid.angles.end())
    for m in range(1, solid.angles.size()):
        start, end = solid.angles[m - 1], solid.angles[m]
        if end > M_PI:
            break
        middle = 0.5 * (start + end)
        point = along(times(radius * cos(middle), solid.axis), radius * sin(middle), outward)
        if clearance(solid.rims, point, -1) <= 0:
            continue
        make_triangle(
            &sector, vec(0, 0, 0), times(2 * radius, vec(cos(start), sin(start), 0)),
            times(2 * radius, vec(cos(end), sin(end), 0)),
        )
        for k in range(solid.sums.cells.size()):
            part_in_cell(solid, outward, &sector, k, 0, &part)
            outer = swept_in_disc(&part, vec(0, 0, 0), radius)
            inner = swept_in_disc(&part, vec(0, 0, 0), radius - solid.probe)
            shares[PER_CELL * k] += outer.volume / radius
            shares[PER_CELL * k + 1] += (outer.volume - inner.volume) / radius
            shares[PER_CELL * k + 2] += outer.flat_area - inner.flat_area
            shares[PER_CELL * k + 3] += inner.curved_area
            if solid.sums.by_part:
                shares[PER_CELL * solid.sums.cells.size() + k] += outer.flat_area
    return 0
