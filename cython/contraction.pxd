"""Contracts a cell's short edges, and describes what is left by its F, V and E signatures.

Nothing is rebuilt. Corners that a contracted edge joins share a root. A face lives on while three of its edges join
different roots, and a root's degree is the number of living faces around it. A root of degree two is a mere bend in
an edge, so it joins its nearer neighbour.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int16_t
from libc.string cimport memcmp, memcpy, memset
from libcpp.vector cimport vector
from polytope cimport Polytope, corner
from tolerances cimport MAX_CORNERS, MAX_EDGES, NO_LENGTH, SIGNATURE_WIDTH
from vectors cimport minus, norm


cdef struct Edge:
    double length
    int start, end
    int left, right  # faces


cdef struct Signature:
    # Entry k counts faces and corners with k + 3 edges, and edges whose ends have k + 6. The last takes all more.
    int16_t faces[SIGNATURE_WIDTH]
    int16_t corners[SIGNATURE_WIDTH]
    int16_t edges[SIGNATURE_WIDTH]


cdef cppclass Contraction:
    int corner_count, face_count, edge_count
    Edge edges[MAX_EDGES]
    double threshold  # edges shorter than this were contracted
    int parent[MAX_CORNERS]
    int root[MAX_CORNERS]
    int degree[MAX_CORNERS]
    vector[int] sides  # of each face, after `describe`
    Signature signature


cdef inline int list_edges(Contraction* c, const Polytope* p) except -1 nogil:
    """Start on a new cell."""
    cdef int index, h, count = 0
    cdef Edge* edge
    c.corner_count, c.face_count = p.count, p.faces.size()
    for index in range(p.count):
        c.parent[index] = index
        for h in range(4 * index, 4 * index + 3):
            edge = &c.edges[count]
            edge.start, edge.end, edge.left, edge.right = index, p.twin[h] >> 2, p.face[h], p.face[p.twin[h]]
            count += h < p.twin[h]
    for index in range(count):
        edge = &c.edges[index]
        edge.length = norm(minus(corner(p, edge.start), corner(p, edge.end)))
    c.edge_count = count
    return 0


cdef inline int _find(int* parent, int item) noexcept nogil:
    while parent[item] != item:
        item = parent[item]
    return item


cdef inline void _join(int* parent, const Edge* edge) noexcept nogil:
    cdef int a = _find(parent, edge.start), b = _find(parent, edge.end)
    parent[max(a, b)] = min(a, b)


cdef inline void contract_below(Contraction* c, double length) noexcept nogil:
    cdef int k
    for k in range(c.edge_count):
        if c.edges[k].length < length:
            _join(c.parent, &c.edges[k])
    c.threshold = length


cdef inline int _count_sides(Contraction* c) except -1 nogil:
    cdef const Edge* edge
    cdef int k, lives
    # A parent has a lower number than its child, so one pass finds every root.
    for k in range(c.corner_count):
        c.root[k], c.degree[k] = c.root[c.root[k]], 0
    c.sides.assign(c.face_count, 0)
    for k in range(c.edge_count):
        edge = &c.edges[k]
        lives = c.root[edge.start] != c.root[edge.end]
        c.sides[edge.left] += lives
        c.sides[edge.right] += lives
    for k in range(c.edge_count):
        edge = &c.edges[k]
        lives = c.root[edge.start] != c.root[edge.end]
        c.degree[c.root[edge.start]] += lives & (c.sides[edge.left] > 2)
        c.degree[c.root[edge.end]] += lives & (c.sides[edge.right] > 2)
    return 0


cdef inline bint _straighten_a_bend(Contraction* c) noexcept nogil:
    cdef const Edge* shortest = NULL
    cdef int k, a, b
    cdef bint bent = False
    for k in range(c.corner_count):
        bent |= (c.root[k] == k) & (c.degree[k] < 3)
    if not bent:
        return False
    for k in range(c.edge_count):
        a, b = c.root[c.edges[k].start], c.root[c.edges[k].end]
        if a != b and min(c.degree[a], c.degree[b]) < 3 and (shortest == NULL or c.edges[k].length < shortest.length):
            shortest = &c.edges[k]
    if shortest != NULL:
        _join(c.root, shortest)
    return shortest != NULL


cdef inline int describe(Contraction* c) except -1 nogil:
    """Set `sides` and `signature` for the edges contracted so far."""
    cdef Signature* signature = &c.signature
    cdef const Edge* edge
    cdef int k, a, b, last = SIGNATURE_WIDTH - 1
    memcpy(c.root, c.parent, c.corner_count * sizeof(int))
    _count_sides(c)
    while _straighten_a_bend(c):
        _count_sides(c)
    memset(signature, 0, sizeof(Signature))
    for k in range(c.face_count):
        signature.faces[min(max(c.sides[k] - 3, 0), last)] += c.sides[k] > 2
    for k in range(c.corner_count):
        signature.corners[min(max(c.degree[k] - 3, 0), last)] += c.degree[k] > 2
    for k in range(c.edge_count):
        edge = &c.edges[k]
        a, b = c.root[edge.start], c.root[edge.end]
        if a != b:
            signature.edges[min(c.degree[a] + c.degree[b] - 6, last)] += (
                (c.sides[edge.left] > 2) + (c.sides[edge.right] > 2)
            )
    for k in range(SIGNATURE_WIDTH):
        signature.edges[k] >>= 1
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
        least = min(least, c.edges[k].length if counts else INFINITY)
    shortest[0] = least
    return total / max(count, 1)


cdef inline int recognise(Contraction* c, double x, double y, const Signature* patterns, int count) except -1 nogil:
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
