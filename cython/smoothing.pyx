"""Volume-conserving relaxation of edges and nodes (Kuprat et al., J. Comput. Phys. 172, 99, algorithms 4 and 3).

Nodes carry their displacement, and ring entries the vector to the neighbour before smoothing. So periodic faces do
not show, and round-off scales with the edges, not with the distance from the origin.
"""

from libcpp.vector cimport vector
from vectors cimport Vec, along, cross, dot, minus, norm, plus, row_of, set_row, times, vec

# The guards. A move is refused if it would turn a triangle this close to a right angle from where it faced at first
# or just before, or shrink it below this share of its first area. It is also refused if it adds area, as relaxation
# does to a cavity of a dozen uneven triangles.
cdef double LEAST_COSINE = 0.0871
cdef double LEAST_AREA = 0.0213
cdef double ROUND_OFF = 1e-10
# A refused move is tried again this many times in all, at half the step each time.
cdef int ATTEMPTS = 3


cdef cppclass Star:
    int size
    const int* nodes
    const Vec* first  # spokes before smoothing
    vector[Vec] spokes
    Vec area  # the sum of cross products of consecutive spokes
    Vec total  # of the spokes
    int shared  # how many of them lead to the other node of the move


cdef inline int _load(
    Star* star, const int[::1] ring_start, const int[::1] ring_node, const double[:, ::1] ring_vector,
    const double[:, ::1] moved, int node, int other,
) except -1 nogil:
    cdef Vec own = row_of(moved, node), spoke, previous, area = vec(0, 0, 0), total = area
    cdef int k, start = ring_start[node], size = ring_start[node + 1] - start
    star.size, star.nodes, star.first = size, &ring_node[start], <const Vec*>&ring_vector[start, 0]
    star.shared = 0
    if <int>star.spokes.size() < size:
        star.spokes.resize(size)
    previous = plus(star.first[size - 1], minus(row_of(moved, star.nodes[size - 1]), own))
    for k in range(size):
        spoke = plus(star.first[k], minus(row_of(moved, star.nodes[k]), own))
        star.spokes[k] = spoke
        star.shared += star.nodes[k] == other
        area, total, previous = plus(area, cross(previous, spoke)), plus(total, spoke), spoke
    star.area, star.total = area, total
    return 0


cdef inline bint _keeps_facing(Vec normal, Vec reference) noexcept nogil:
    cdef double agreement = dot(normal, reference)
    return agreement * abs(agreement) > LEAST_COSINE * LEAST_COSINE * dot(normal, normal) * dot(reference, reference)


cdef inline bint _passes_guards(const Star* star, Vec step, int other, Vec other_step, double* growth) noexcept nogil:
    """Also adds twice the area that the move gains to `growth`; a triangle of both nodes counts half at each."""
    cdef Vec relative = minus(other_step, step), back = times(-1, step), spoke, normal, first_normal, last_normal
    cdef int k, previous = star.size - 1
    cdef Vec before = plus(star.spokes[previous], relative if star.nodes[previous] == other else back)
    cdef bint passes = True
    for k in range(star.size):
        spoke = plus(star.spokes[k], relative if star.nodes[k] == other else back)
        normal, first_normal = cross(before, spoke), cross(star.first[previous], star.first[k])
        passes &= _keeps_facing(normal, first_normal)
        last_normal = cross(star.spokes[previous], star.spokes[k])
        passes &= _keeps_facing(normal, last_normal)
        growth[0] += (norm(normal) - (1 + ROUND_OFF) * norm(last_normal)) * (
            0.5 if star.nodes[k] == other or star.nodes[previous] == other else 1.0
        )
        passes &= dot(normal, normal) > LEAST_AREA * LEAST_AREA * dot(first_normal, first_normal)
        before, previous = spoke, k
    return passes


cdef inline void _relax_node(const Star* star, double[:, ::1] moved, int node, double omega) noexcept nogil:
    cdef double area2 = dot(star.area, star.area)
    if not area2 > 0:
        return
    cdef Vec step = times(omega / star.size, along(star.total, -dot(star.total, star.area) / area2, star.area))
    cdef double growth
    cdef int _
    for _ in range(ATTEMPTS):
        growth = 0
        if _passes_guards(star, step, -1, step, &growth) and growth <= 0:
            set_row(moved, node, plus(row_of(moved, node), step))
            return
        step = times(0.5, step)


cdef inline void _relax_edge(
    const Star* one, const Star* two, double[:, ::1] moved, int a, int b, double omega
) noexcept nogil:
    # Both nodes go to the mean of their neighbours at once. A node may be in the other's ring more than once.
    cdef int _, k, determinant = one.size * two.size - one.shared * two.shared
    cdef Vec step_a = times(omega / determinant, plus(times(two.size, one.total), times(one.shared, two.total)))
    cdef Vec step_b = times(omega / determinant, plus(times(one.size, two.total), times(two.shared, one.total)))
    cdef Vec across = vec(0, 0, 0), normal, shift, full_a, full_b
    cdef double gained, growth, normal2, longest2 = 0
    for k in range(two.size):
        longest2 = max(longest2, dot(two.spokes[k], two.spokes[k]))
        if two.nodes[k] == a:
            across = plus(across, two.spokes[k - 1 if k else two.size - 1])
            across = minus(across, two.spokes[k + 1 if k + 1 < two.size else 0])
    for _ in range(ATTEMPTS):
        gained = dot(step_a, one.area) + dot(step_b, two.area) + dot(step_b, cross(across, step_a))
        normal = plus(plus(one.area, two.area), cross(across, minus(step_a, step_b)))
        normal2 = dot(normal, normal)
        # With no normal to speak of, the shift that restores the volume would throw the edge out of its ring.
        if gained * gained < longest2 * normal2 and normal2 > 1e-12 * longest2 * longest2:
            shift = times(-gained / normal2, normal)
            full_a, full_b = plus(step_a, shift), plus(step_b, shift)
            growth = 0
            if (
                _passes_guards(one, full_a, b, full_b, &growth) and _passes_guards(two, full_b, a, full_a, &growth)
                and growth <= 0
            ):
                set_row(moved, a, plus(row_of(moved, a), full_a))
                set_row(moved, b, plus(row_of(moved, b), full_b))
                return
        step_a, step_b = times(0.5, step_a), times(0.5, step_b)


def relax(
    const int[::1] ring_start,
    const int[::1] ring_node,
    const double[:, ::1] ring_vector,
    const int[:, ::1] moves,
    double omega,
    double[:, ::1] moved,
):
    """Make the moves in turn, adding to the displacements in `moved`. A move is an edge, or one node twice."""
    cdef Star one, two
    cdef Py_ssize_t k
    cdef int a, b
    with nogil:
        for k in range(moves.shape[0]):
            a, b = moves[k, 0], moves[k, 1]
            _load(&one, ring_start, ring_node, ring_vector, moved, a, b)
            if a == b:
                _relax_node(&one, moved, a, omega)
            else:
                _load(&two, ring_start, ring_node, ring_vector, moved, b, a)
                _relax_edge(&one, &two, moved, a, b, omega)
