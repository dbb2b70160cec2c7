"""The pieces under a stable position: polytopes, of which the probe sweeps the part within its ball."""

from volumes.accumulator cimport CONCAVE, Ledger, add_rival, book
from libcpp.vector cimport vector
from geometry.polytope cimport (
    WALL, Measure, Polytope, clip, copy_polytope, deepest, make_cube, make_tetrahedron, measure, measure_in_ball,
)
from geometry.predicates cimport Sphere, boost
from common.tolerances cimport GRAZING
from common.vectors cimport Vec, cross, dot, minus, vec


cdef cppclass Pieces:
    Polytope whole, part


cdef inline int _share_out(Pieces* pieces, Ledger* ledger, Vec center, double probe, bint in_tile) except -1 nogil:
    cdef Polytope* part = &pieces.part if ledger.rivals.size() > 1 else &pieces.whole
    cdef const Sphere* winner
    cdef const Sphere* other
    cdef Measure swept
    cdef size_t k, m
    for k in range(ledger.rivals.size()):
        winner = &ledger.rivals[k]
        if part != &pieces.whole:
            copy_polytope(part, &pieces.whole)
        if k > 0:
            for m in range(part.faces.size()):
                part.faces[m].neighbor = WALL
        for m in range(ledger.rivals.size()):
            other = &ledger.rivals[m]
            if m != k and part.count:
                clip(part, minus(other.at, winner.at), 0.5 * (other.level - winner.level), m, 0)
        if part.count:
            swept = measure_in_ball(part, center, probe)
            book(
                ledger, winner.slot, measure(part).volume if in_tile else 0,
                swept.volume, swept.flat_area, CONCAVE, swept.sphere_area,
            )
    return 0


cdef inline int book_facet(
    Pieces* pieces, Ledger* ledger, const vector[Sphere]& near, const Sphere* u, const Sphere* v, Vec center,
    double probe,
) except -1 nogil:
    """The part of the tetrahedron (0, u, v, center) in which the atom has less power than u and v."""
    cdef Vec corners[4]
    cdef size_t k
    corners[0], corners[1], corners[2], corners[3] = vec(0, 0, 0), u.at, v.at, center
    make_tetrahedron(&pieces.whole, corners)
    clip(&pieces.whole, u.at, 0.5 * u.level, 0, 0)
    clip(&pieces.whole, v.at, 0.5 * v.level, 0, 0)
    ledger.rivals.resize(1)
    for k in range(near.size()):
        if near[k].slot != u.slot and near[k].slot != v.slot:
            if deepest(&pieces.whole, near[k].at, 0.5 * near[k].level) * boost(&near[k]) > GRAZING:
                add_rival(ledger, near[k])
    return _share_out(pieces, ledger, center, probe, True)


cdef inline int start_dent(Pieces* pieces, Vec u, Vec v, Vec center, double probe) except -1 nogil:
    """The probe's cone below the facet (0, u, v), which a low probe dents. The caller trims it by other probes."""
    cdef Vec wall
    make_cube(&pieces.whole, center, 1.03125 * probe)
    clip(&pieces.whole, cross(u, v), 0, WALL, 0)
    clip(&pieces.whole, cross(u, center), 0, WALL, 0)
    clip(&pieces.whole, cross(center, v), 0, WALL, 0)
    wall = cross(minus(v, u), minus(center, u))
    clip(&pieces.whole, wall, dot(wall, u), WALL, 0)
    return 0


cdef inline int book_dent(
    Pieces* pieces, Ledger* ledger, const vector[Sphere]& near, Vec center, double probe
) except -1 nogil:
    cdef Vec gap
    cdef size_t k
    if not pieces.whole.count:
        return 0
    ledger.rivals.resize(1)
    for k in range(near.size()):
        gap = minus(near[k].at, center)
        if dot(gap, gap) < (near[k].radius + probe) ** 2:
            if deepest(&pieces.whole, near[k].at, 0.5 * near[k].level) > -2 * GRAZING:
                add_rival(ledger, near[k])
    return _share_out(pieces, ledger, center, probe, False)
