"""The pieces under concave patches: polytopes, of which the probe sweeps the part within its ball.

A piece is the tetrahedron between a facet and its stable position. Whole, it gives eqs. 2 and 20 of Yu and Cui.
Only faces shared with another cell have a neighbor; the rest are WALL. Derived in docs/derivations.md.
"""

from libcpp.vector cimport vector
from common.tolerances cimport CUBE_AROUND_BALL, GRAZING
from common.vectors cimport Vec, cross, dot, minus, vec
from geometry.polytope cimport (
    WALL, Measure, Polytope, clip, copy_polytope, deepest, make_cube, make_tetrahedron, measure, measure_in_ball,
)
from geometry.predicates cimport Sphere, depth_scale
from volumes.accumulator cimport CONCAVE, Accumulator, accumulate, add_cell


cdef cppclass ConcavePiece:
    Polytope whole, part


cdef inline int _share_out(
    ConcavePiece* piece, Accumulator* sums, Vec center, double probe, bint outside_core
) except -1 nogil:
    cdef Polytope* part = &piece.part if sums.cells.size() > 1 else &piece.whole
    cdef const Sphere* cell
    cdef const Sphere* other
    cdef Measure swept, whole
    cdef size_t k, m
    for k in range(sums.cells.size()):
        cell = &sums.cells[k]
        if part != &piece.whole:
            copy_polytope(part, &piece.whole)
        if k > 0:
            for m in range(part.faces.size()):
                part.faces[m].neighbor = WALL
        for m in range(sums.cells.size()):
            other = &sums.cells[m]
            if m != k and part.count:
                clip(part, minus(other.at, cell.at), 0.5 * (other.level - cell.level), m, 0)
        if part.count:
            swept = measure_in_ball(part, center, probe)
            whole = measure(part) if outside_core else Measure(0, 0, 0)
            accumulate(
                sums, cell.slot, whole.volume, swept.volume, whole.flat_area, swept.flat_area, CONCAVE,
                swept.sphere_area,
            )
    return 0


cdef inline int add_concave_patch(
    ConcavePiece* piece, Accumulator* sums, const vector[Sphere]& near, const Sphere* u, const Sphere* v, Vec center,
    double probe,
) except -1 nogil:
    """The part of the tetrahedron (0, u, v, center) in which the atom has less power than u and v."""
    cdef Vec corners[4]
    cdef size_t k
    corners[0], corners[1], corners[2], corners[3] = vec(0, 0, 0), u.at, v.at, center
    make_tetrahedron(&piece.whole, corners)
    clip(&piece.whole, u.at, 0.5 * u.level, 0, 0)
    clip(&piece.whole, v.at, 0.5 * v.level, 0, 0)
    sums.cells.resize(1)
    for k in range(near.size()):
        if near[k].slot != u.slot and near[k].slot != v.slot:
            if deepest(&piece.whole, near[k].at, 0.5 * near[k].level) * depth_scale(&near[k]) > GRAZING:
                add_cell(sums, near[k])
    return _share_out(piece, sums, center, probe, True)


cdef inline int start_probe_cap(ConcavePiece* piece, Vec u, Vec v, Vec center, double probe) except -1 nogil:
    """Holds the cap of a low probe that lies behind the facet (0, u, v). The caller trims it by other probes."""
    cdef Vec wall
    make_cube(&piece.whole, center, CUBE_AROUND_BALL * probe)
    clip(&piece.whole, cross(u, v), 0, WALL, 0)
    clip(&piece.whole, cross(u, center), 0, WALL, 0)
    clip(&piece.whole, cross(center, v), 0, WALL, 0)
    wall = cross(minus(v, u), minus(center, u))
    clip(&piece.whole, wall, dot(wall, u), WALL, 0)
    return 0


cdef inline int add_probe_cap(
    ConcavePiece* piece, Accumulator* sums, const vector[Sphere]& near, Vec center, double probe
) except -1 nogil:
    cdef Vec gap
    cdef size_t k
    if not piece.whole.count:
        return 0
    sums.cells.resize(1)
    for k in range(near.size()):
        gap = minus(near[k].at, center)
        if dot(gap, gap) < (near[k].radius + probe) ** 2:
            if deepest(&piece.whole, near[k].at, 0.5 * near[k].level) > -2 * GRAZING:
                add_cell(sums, near[k])
    return _share_out(piece, sums, center, probe, False)
