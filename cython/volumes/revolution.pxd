"""What saddle and contact pieces share: a solid of revolution, split among cells one half-plane at a time.

Both have closed forms while they lie in one cell. Where another cell reaches in, a plane cuts a torus or a cone
obliquely, and the exact section in each half-plane is integrated around the axis. See docs/derivations.md.
"""

from libc.math cimport M_PI, acos, atan2, cos, fabs, fmod, hypot, sin
from libcpp.vector cimport vector
from common.quadrature cimport Integrand, Quadrature, integrate
from common.vectors cimport Vec, along, cross, dot, minus, times, vec
from geometry.predicates cimport Sphere
from volumes.accumulator cimport Accumulator, accumulate
from volumes.cross_section cimport Section, cut_section

cdef enum:
    # Functions per cell: whole volume, swept volume, swept flat area, exposed area. The volumes are divided by the
    # atom's radius, so that one tolerance serves all four at any scale. By part, each cell's whole flat area follows
    # after them all.
    PER_CELL = 4


cdef cppclass Revolved:
    Accumulator* sums
    Quadrature rule
    double probe
    Vec axis, zero, quarter  # the half-plane at angle phi points along cos(phi) zero + sin(phi) quarter
    # A saddle's outline and the probe's center, in the half-plane; then a slice, and the cells at a steep face in it.
    Section outline
    Vec center, first_wall, last_wall
    size_t cell, neighbor
    bint unswept_too
    # The cell faces that bound the exposed patches, and where a half-plane meets them.
    vector[Sphere] rims
    vector[double] angles


cdef inline Vec outward_at(const Revolved* solid, double angle) noexcept nogil:
    return along(times(cos(angle), solid.zero), sin(angle), solid.quarter)


cdef inline Vec in_half_plane(const Revolved* solid, Vec outward, Vec normal) noexcept nogil:
    return vec(dot(normal, solid.axis), dot(normal, outward), dot(normal, cross(solid.axis, outward)))


cdef inline int push_roots(vector[double]* angles, double a, double b, double level) except -1 nogil:
    """The angles in [0, 2 pi) with a cos + b sin = level."""
    cdef double size = hypot(a, b), spread
    if fabs(level) < size:
        spread = acos(level / size)
        angles.push_back(fmod(atan2(b, a) + spread + 2 * M_PI, 2 * M_PI))
        angles.push_back(fmod(atan2(b, a) - spread + 2 * M_PI, 2 * M_PI))
    return 0


cdef inline bint is_steep(const Revolved* solid, Vec normal, double least_cosine) noexcept nogil:
    return dot(normal, solid.axis) ** 2 < least_cosine * least_cosine * dot(normal, normal)


cdef inline int part_in_cell(
    Revolved* solid, Vec outward, const Section* outline, size_t index, double least_cosine, Section* part
) except -1 nogil:
    """The part of the outline in one of the cells. Faces steeper than `least_cosine` are given no area."""
    cdef const Sphere* cell = &solid.sums.cells[index]
    cdef const Sphere* other
    cdef Vec normal
    cdef size_t m
    cdef int side
    part.count = outline.count
    for side in range(outline.count):
        part.corner[side], part.stretch[side] = outline.corner[side], outline.stretch[side] if index == 0 else 0
    for m in range(solid.sums.cells.size()):
        if m != index and part.count:
            other = &solid.sums.cells[m]
            normal = minus(other.at, cell.at)
            cut_section(
                part, in_half_plane(solid, outward, normal), 0.5 * (other.level - cell.level),
                not is_steep(solid, normal, least_cosine),
            )
    return 0


cdef inline int add_shares(Revolved* solid, Integrand shares, int kind) except -1 nogil:
    cdef const double* share
    cdef double radius = solid.sums.cells[0].radius
    cdef size_t k, count = solid.sums.cells.size()
    integrate(&solid.rule, shares, solid, (PER_CELL + solid.sums.by_part) * count, radius * radius)
    for k in range(count):
        share = &solid.rule.total[PER_CELL * k]
        accumulate(
            solid.sums, solid.sums.cells[k].slot, share[0] * radius, share[1] * radius,
            solid.rule.total[PER_CELL * count + k] if solid.sums.by_part else 0, share[2], kind, share[3],
        )
    return 0
