"""Contracts a cell's short edges (section 3 of Laskowski et al.), and describes it by its F, V and E signatures.

Nothing is rebuilt. Corners that a contracted edge joins share a root. A face lives on while three of its edges join
different roots, and a root's degree is the number of living faces around it. A root of degree two is a mere bend in
an edge, so it joins its nearer neighbor.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int16_t, uint16_t
from libc.string cimport memcmp, memcpy, memset
from libcpp.vector cimport vector
from common.tolerances cimport MAX_CORNERS, MAX_EDGES, NO_LENGTH, SIGNATURE_WIDTH
from common.vectors cimport minus, norm
from geometry.polytope cimport Polytope, corner

cdef extern from *:
    """
    typedef int16_t Tally __attribute__((vector_size(32), aligned(2), may_alias));
    static const int16_t LONE_ONE[64] = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1};
    """
    const int16_t LONE_ONE[64]  # at 15
    # Sixteen counts, which GCC and Clang add lane by lane.
    ctypedef int16_t Tally


cdef struct Edge:
    double length
    uint16_t start, end
    uint16_t left, right  # faces


cdef struct Signature:
    # Entry k counts faces and corners with k + 3 edges, and edges whose ends have k + 6. The last takes all more.
    int16_t faces[SIGNATURE_WIDTH]
    int16_t corners[SIGNATURE_WIDTH]
    int16_t edges[SIGNATURE_WIDTH]


cdef cppclass Contraction:
    int corner_count, face_count, edge_count
    Edge edges[MAX_EDGES]
    double threshold  # edges shorter than this were contracted
    uint16_t joined[MAX_CORNERS]  # the lowest corner that those edges join each to
    uint16_t root[MAX_CORNERS]  # the same, once bends are straightened
    int degree[MAX_CORNERS]
    uint16_t chosen[MAX_EDGES + 1]
    int living_count
    Edge living[MAX_EDGES]  # between roots
    vector[int] sides  # of each face, after `describe`
    Signature signature


cdef inline int list_edges(Contraction* c, const Polytope* p) except -1 nogil:
    """Start on a new cell."""
    cdef int index, k, h, back, count = 0
    c.corner_count, c.face_count = p.count, p.faces.size()
    for index in range(p.count):
        c.joined[index] = index
        for k in range(3):
            c.chosen[count] = 4 * index + k
            count += 4 * index + k < p.twin[4 * index + k]
    for k in range(count):
        h = c.chosen[k]
        back = p.twin[h]
        c.edges[k] = Edge(
            norm(minus(corner(p, h >> 2), corner(p, back >> 2))), h >> 2, back >> 2, p.face[h], p.face[back]
        )
    c.edge_count = count
    return 0


cdef inline void _join(uint16_t* root, int corners, int start, int end) noexcept nogil:
    """Renames every corner of one root. Vector instructions do that sooner than branches can find a root."""
    cdef uint16_t low = min(root[start], root[end]), high = max(root[start], root[end])
    cdef int _, k
    for _ in range((corners + 31) // 32):
        for k in range(32):
            root[k] = low if root[k] == high else root[k]
        root += 32


cdef inline void contract_below(Contraction* c, double length) noexcept nogil:
    cdef int k, count = 0
    for k in range(c.edge_count):
        c.chosen[count] = k
        count += (c.edges[k].length < length) & (c.joined[c.edges[k].start] != c.joined[c.edges[k].end])
    for k in range(count):
        _join(c.joined, c.corner_count, c.edges[c.chosen[k]].start, c.edges[c.chosen[k]].end)
    c.threshold = length


cdef inline int _count_sides(Contraction* c) except -1 nogil:
    cdef Edge edge
    cdef int k, count = 0
    memset(c.degree, 0, c.corner_count * sizeof(int))
    c.sides.assign(c.face_count, 0)
    cdef int* sides = c.sides.data()
    for k in range(c.edge_count):
        edge = c.edges[k]
        edge.start, edge.end = c.root[edge.start], c.root[edge.end]
        c.living[count] = edge
        count += edge.start != edge.end
    for k in range(count):
        sides[c.living[k].left] += 1
        sides[c.living[k].right] += 1
    for k in range(count):
        c.degree[c.living[k].start] += sides[c.living[k].left] > 2
        c.degree[c.living[k].end] += sides[c.living[k].right] > 2
    c.living_count = count
    return 0


cdef inline bint _straighten_a_bend(Contraction* c) noexcept nogil:
    cdef const Edge* shortest = NULL
    cdef const Edge* edge
    cdef int k, bent = 0
    for k in range(c.corner_count):
        bent |= (c.root[k] == k) & (c.degree[k] < 3)
    if not bent:
        return False
    for k in range(c.living_count):
        edge = &c.living[k]
        if min(c.degree[edge.start], c.degree[edge.end]) < 3 and (shortest == NULL or edge.length < shortest.length):
            shortest = edge
    if shortest != NULL:
        _join(c.root, c.corner_count, shortest.start, shortest.end)
    return shortest != NULL


cdef inline const Tally* _one_in(int entry, bint counts) noexcept nogil:
    """A tally of one in that entry, or in the last if it is higher. None if it is negative or does not count."""
    return <const Tally*>(&LONE_ONE[15 - min(max(entry, -1), SIGNATURE_WIDTH - 1) + 32 * (not counts)])


cdef inline int describe(Contraction* c) except -1 nogil:
    """Set `sides` and `signature` for the edges contracted so far."""
    # Counts in memory would each wait for the one before, so they are summed in a register.
    cdef const Edge* edge
    cdef Tally faces = _one_in(0, False)[0], corners = faces, edges = faces
    cdef int k, ends
    memcpy(c.root, c.joined, c.corner_count * sizeof(uint16_t))
    _count_sides(c)
    while _straighten_a_bend(c):
        _count_sides(c)
    for k in range(c.face_count):
        faces += _one_in(c.sides[k] - 3, True)[0]
    for k in range(c.corner_count):
        corners += _one_in(c.degree[k] - 3, True)[0]
    for k in range(c.living_count):
        edge = &c.living[k]
        ends = c.degree[edge.start] + c.degree[edge.end] - 6
        edges += _one_in(ends, c.sides[edge.left] > 2)[0] + _one_in(ends, c.sides[edge.right] > 2)[0]
    edges >>= 1
    memcpy(c.signature.faces, &faces, sizeof(c.signature.faces))
    memcpy(c.signature.corners, &corners, sizeof(c.signature.corners))
    memcpy(c.signature.edges, &edges, sizeof(c.signature.edges))
    return 0


cdef inline double _mean_from(const Contraction* c, double length, double* shortest) noexcept nogil:
    """The mean and the least length of the edges that are at least so long."""
    cdef double total = 0, least = INFINITY
    cdef int k, count = 0
    cdef bint counts
    for k in range(c.edge_count):
        counts = c.edges[k].length >= length
        total += c.edges[k].length * counts
        count += counts
        # Arithmetic, since a branch here could not be predicted.
        least = min(least, c.edges[k].length + 1e300 * (not counts))
    shortest[0] = least
    return total / max(count, 1)


cdef inline int recognize(Contraction* c, double x, double y, const Signature* patterns, int count) except -1 nogil:
    """Contract the edges below x times the mean. Go on, shortest first, until the cell has one of the patterns, or no
    edge is below y times the mean of those that are left.

    Returns that pattern's place, or `count` if there is none.
    """
    cdef double shortest, limit
    cdef int k
    # How many edges of no length a perfect lattice gets depends on the order of clipping, so they never count.
    contract_below(c, max(x * _mean_from(c, NO_LENGTH, &shortest) - NO_LENGTH, NO_LENGTH))
    while True:
        describe(c)
        for k in range(count):
            if memcmp(&c.signature, &patterns[k], sizeof(Signature)) == 0:
                return k
        limit = y * _mean_from(c, c.threshold, &shortest)
        if shortest >= limit - NO_LENGTH:
            c.threshold = max(c.threshold, limit - 2 * NO_LENGTH)
            return count
        # Edges that symmetry makes equal go together, since round-off decides their order.
        contract_below(c, shortest + NO_LENGTH)
