"""The pieces that are solids of revolution: the wedge under an arc, and the cone under an exposed patch.

Both have closed forms while they lie in one cell. Where another cell reaches in, a plane cuts a torus or a cone
obliquely, and the exact section in each half-plane is integrated around the axis.
"""

from ledger cimport CONTACT, SADDLE, Ledger, book
from libc.math cimport M_PI, acos, atan2, cos, fabs, fmod, hypot, sin, sqrt
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector
from section cimport Section, Swept, cut_section, make_triangle, swept_in_disc, swept_volume
from signs cimport Sphere, level_of
from tolerances cimport GRAZING, QUADRATURE_DEPTH, QUADRATURE_ERROR
from vectors cimport Vec, along, cross, dot, minus, norm, perpendicular, times, unit, vec

cdef enum:
    SHARE = 4  # numbers per rival: tile, swept volume, swept flat area, exposed area


cdef struct Panel:
    double start, end
    int depth


cdef cppclass Sweep:
    Vec axis, zero, quarter  # the half-plane at angle phi points along cos(phi) zero + sin(phi) quarter
    double probe
    bint is_cone
    Section outline  # of a wedge
    Vec ring  # the probe's centre over a wedge
    vector[Sphere] rims  # the cell faces that bound a patch
    vector[Panel] panels
    vector[double] value, coarse, fine, total, angles, breaks


cdef inline Vec _in_half_plane(const Sweep* sweep, Vec outward, Vec normal) noexcept nogil:
    return vec(dot(normal, sweep.axis), dot(normal, outward), dot(normal, cross(sweep.axis, outward)))


cdef inline int _share_section(
    Sweep* sweep, Ledger* ledger, Vec outward, const Section* outline
) except -1 nogil:
    cdef double radius = ledger.rivals[0].radius
    cdef const Sphere* winner
    cdef const Sphere* other
    cdef double* share
    cdef Section part
    cdef Swept outer, inner
    cdef size_t k, m
    cdef int side
    for k in range(ledger.rivals.size()):
        winner, share = &ledger.rivals[k], &sweep.value[SHARE * k]
        part.count = outline.count
        for side in range(outline.count):
            part.corner[side], part.stretch[side] = outline.corner[side], outline.stretch[side] if k == 0 else 0
        for m in range(ledger.rivals.size()):
            other = &ledger.rivals[m]
            if m != k and part.count:
                cut_section(
                    &part, _in_half_plane(sweep, outward, minus(other.at, winner.at)),
                    0.5 * (other.level - winner.level),
                )
        if sweep.is_cone:
            outer = swept_in_disc(&part, vec(0, 0, 0), radius)
            inner = swept_in_disc(&part, vec(0, 0, 0), radius - sweep.probe)
            share[0] += outer.volume
            share[1] += outer.volume - inner.volume
            share[2] += outer.flat_area - inner.flat_area
        else:
            inner = swept_in_disc(&part, sweep.ring, sweep.probe)
            share[0] += swept_volume(&part)
            share[1] += inner.volume
            share[2] += inner.flat_area
        share[3] += inner.curved_area
    return 0


cdef inline int _push_roots(vector[double]* angles, double a, double b, double level) except -1 nogil:
    """The angles in [0, 2 pi) with a cos + b sin = level."""
    cdef double size = hypot(a, b), spread
    if fabs(level) < size:
        spread = acos(level / size)
        angles.push_back(fmod(atan2(b, a) + spread + 2 * M_PI, 2 * M_PI))
        angles.push_back(fmod(atan2(b, a) - spread + 2 * M_PI, 2 * M_PI))
    return 0


cdef inline int _share_exposed_sectors(Sweep* sweep, Ledger* ledger, Vec outward) except -1 nogil:
    cdef double radius = ledger.rivals[0].radius, start, end, middle
    cdef Section outline
    cdef Vec point
    cdef size_t k, m
    sweep.angles.clear()
    for k in range(3):
        sweep.angles.push_back(0.5 * M_PI * k)
    for m in range(sweep.rims.size()):
        point = _in_half_plane(sweep, outward, sweep.rims[m].at)
        _push_roots(&sweep.angles, point.x, point.y, 0.5 * sweep.rims[m].level / radius)
    sort(sweep.angles.begin(), sweep.angles.end())
    for k in range(1, sweep.angles.size()):
        start, end = sweep.angles[k - 1], sweep.angles[k]
        middle = 0.5 * (start + end)
        point = along(times(radius * cos(middle), sweep.axis), radius * sin(middle), outward)
        if end <= M_PI and clearance(sweep.rims, point, -1) > 0:
            make_triangle(
                &outline, vec(0, 0, 0), times(2 * radius, vec(cos(start), sin(start), 0)),
                times(2 * radius, vec(cos(end), sin(end), 0)),
            )
            _share_section(sweep, ledger, outward, &outline)
    return 0


cdef inline double clearance(const vector[Sphere]& others, Vec point, int ignored_slot) noexcept nogil:
    """Positive if none of the others covers this point of the atom's own sphere."""
    cdef double least = 1
    cdef size_t k
    for k in range(others.size()):
        if others[k].slot != ignored_slot:
            least = min(least, 0.5 * others[k].level - dot(others[k].at, point))
    return least


cdef inline double _estimate(Sweep* sweep, Ledger* ledger, Panel panel) except -1 nogil:
    """Gauss-Lobatto with 4 points and its Kronrod extension. Both sample the ends, where a cell first reaches in."""
    cdef double[4] place = [0, sqrt(0.2), sqrt(2.0 / 3), 1]
    cdef double[4] fine_weight = [672.0 / 1470, 625.0 / 1470, 432.0 / 1470, 77.0 / 1470]
    cdef double[4] coarse_weight = [0, 5.0 / 6, 0, 1.0 / 6]
    cdef double half = 0.5 * (panel.end - panel.start), angle, error = 0
    cdef size_t k, size = sweep.total.size()
    cdef Vec outward
    cdef int node
    sweep.coarse.assign(size, 0)
    sweep.fine.assign(size, 0)
    for node in range(-3, 4):
        angle = panel.start + half * (1 + (place[node] if node > 0 else -place[-node]))
        outward = along(times(cos(angle), sweep.zero), sin(angle), sweep.quarter)
        sweep.value.assign(size, 0)
        if sweep.is_cone:
            _share_exposed_sectors(sweep, ledger, outward)
        else:
            _share_section(sweep, ledger, outward, &sweep.outline)
        for k in range(size):
            sweep.fine[k] += half * fine_weight[abs(node)] * sweep.value[k]
            sweep.coarse[k] += half * coarse_weight[abs(node)] * sweep.value[k]
    for k in range(size):
        error = max(error, fabs(sweep.fine[k] - sweep.coarse[k]))
    return error


cdef inline int _integrate(Sweep* sweep, Ledger* ledger) except -1 nogil:
    """Over the angles between consecutive sweep.breaks."""
    cdef Panel panel
    cdef double middle
    cdef const double* share
    cdef size_t k
    sweep.total.assign(SHARE * ledger.rivals.size(), 0)
    for k in range(1, sweep.breaks.size()):
        sweep.panels.push_back(Panel(sweep.breaks[k - 1], sweep.breaks[k], 0))
    while not sweep.panels.empty():
        panel = sweep.panels.back()
        sweep.panels.pop_back()
        if _estimate(sweep, ledger, panel) > QUADRATURE_ERROR and panel.depth < QUADRATURE_DEPTH:
            middle = 0.5 * (panel.start + panel.end)
            sweep.panels.push_back(Panel(panel.start, middle, panel.depth + 1))
            sweep.panels.push_back(Panel(middle, panel.end, panel.depth + 1))
        else:
            for k in range(sweep.total.size()):
                sweep.total[k] += sweep.fine[k]
    for k in range(ledger.rivals.size()):
        share = &sweep.total[SHARE * k]
        book(ledger, ledger.rivals[k].slot, share[0], share[1], share[2], CONTACT if sweep.is_cone else SADDLE, share[3])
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


cdef inline int book_wedge(
    Sweep* sweep, Ledger* ledger, const vector[Sphere]& near, const Sphere* other, Vec start, double angle
) except -1 nogil:
    """The atom's side of the wedge under the arc that leaves `start` anticlockwise about the line to `other`."""
    if other.level < -GRAZING or angle <= 0:
        return 0
    cdef double radius = ledger.rivals[0].radius, distance = norm(other.at), middle = 0.5 * other.level / distance
    cdef double ring = sqrt(max(radius * radius - middle * middle, 0.0))
    cdef bint overshoots = level_of(other.at, radius, other.radius) < -GRAZING
    cdef double end = distance if overshoots else middle
    cdef size_t k
    sweep.axis = times(1 / distance, other.at)
    # No cell reaches the arc itself, so one that reaches into the wedge covers an end of its axis.
    ledger.rivals.resize(1)
    for k in range(near.size()):
        if near[k].slot != other.slot and max(end * dot(near[k].at, sweep.axis), 0.0) - 0.5 * near[k].level > GRAZING:
            ledger.rivals.push_back(near[k])
    if ledger.rivals.size() == 1:
        _book_right_wedge(ledger, middle, ring, sweep.probe, angle, not overshoots)
        return _book_right_wedge(ledger, distance - middle, ring, sweep.probe, angle, False) if overshoots else 0

    sweep.is_cone, sweep.ring = False, vec(middle, ring, 0)
    sweep.quarter = unit(cross(sweep.axis, start))
    sweep.zero = cross(sweep.quarter, sweep.axis)
    make_triangle(&sweep.outline, vec(0, 0, 0), vec(end, 0, 0), sweep.ring)
    sweep.outline.stretch[1] = not overshoots
    cdef size_t parts = 1 + <size_t>(2 * angle)
    sweep.breaks.clear()
    for k in range(parts + 1):
        sweep.breaks.push_back(angle * k / parts)
    return _integrate(sweep, ledger)


cdef inline int book_cones(
    Sweep* sweep, Ledger* ledger, const vector[Sphere]& near, const vector[Vec]& probes, double area
) except -1 nogil:
    """The cones under the atom's exposed patches, which have that area, are bounded by sweep.rims and end at `probes`."""
    cdef double radius = ledger.rivals[0].radius, inner = (radius - sweep.probe) / radius, level, reach2
    cdef Vec normal
    cdef size_t k
    ledger.rivals.resize(1)
    for k in range(near.size()):
        if near[k].level < -GRAZING:
            ledger.rivals.push_back(near[k])
    if ledger.rivals.size() == 1:
        return book(
            ledger, ledger.own_slot, area * radius / 3, area * radius * (1 - inner ** 3) / 3, 0,
            CONTACT, area * inner * inner,
        )

    # The atom's centre is outside its cell. The axis has no reason to lie in a face of any lattice.
    sweep.is_cone, sweep.axis = True, unit(vec(0.5377, 0.3188, 0.8622))
    sweep.zero = perpendicular(sweep.axis)
    sweep.quarter = cross(sweep.axis, sweep.zero)
    # A patch begins and ends at its corners, or where the half-plane touches a rim.
    sweep.breaks.clear()
    for k in range(13):
        sweep.breaks.push_back(M_PI * k / 6)
    for k in range(probes.size()):
        sweep.breaks.push_back(M_PI + atan2(-dot(probes[k], sweep.quarter), -dot(probes[k], sweep.zero)))
    for k in range(sweep.rims.size()):
        normal, level = _in_half_plane(sweep, sweep.zero, sweep.rims[k].at), 0.5 * sweep.rims[k].level / radius
        reach2 = level * level - normal.x * normal.x
        if reach2 > 0:
            _push_roots(&sweep.breaks, normal.y, normal.z, sqrt(reach2) if level > 0 else -sqrt(reach2))
    sort(sweep.breaks.begin(), sweep.breaks.end())
    return _integrate(sweep, ledger)
