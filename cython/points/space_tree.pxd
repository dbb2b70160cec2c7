"""The space hierarchy tree (section 2.2 of Zhang et al.): cubes halved one axis at a time, in any dimension.

Every cut is at a multiple of a power of two, so the hierarchy does not depend on the order of insertion, and it grows
upwards when an object lands outside it. Cubes with only one occupied half are skipped. An object is filed by the center
of its box, and each node keeps the box of all the objects below it, which is what searches test.
"""

from libc.math cimport INFINITY, floor, frexp, ldexp
from libcpp.vector cimport vector

cdef enum:
    LEAF_SIZE = 24
    NONE = -1
    SIGN_LEVEL = 2000  # of the cuts at zero, which come before all others


cdef struct Cut:
    int level, axis  # the halves are 2**level wide
    double place


cdef cppclass Node:
    int parent
    int children[2]  # NONE in a leaf
    Cut cut
    vector[int] members
    vector[double] centers


cdef cppclass Tree:
    int dimensions, root
    vector[Node] nodes
    vector[int] spare
    vector[double] boxes, cubes  # for each node, the low corner and then the high one
    vector[double] extents  # the same for each object
    vector[int] leaf_of  # NONE once removed


cdef inline void start_tree(Tree* tree, int dimensions) noexcept nogil:
    tree.dimensions, tree.root = dimensions, NONE


cdef inline double* box_of(Tree* tree, int node) noexcept nogil:
    return &tree.boxes[<size_t>2 * tree.dimensions * node]


cdef inline double* extent_of(Tree* tree, int member) noexcept nogil:
    return &tree.extents[<size_t>2 * tree.dimensions * member]


cdef inline double gap2(const double* box, const double* point, int dimensions) noexcept nogil:
    cdef double total = 0, gap
    cdef int k
    for k in range(dimensions):
        gap = max(max(box[k] - point[k], point[k] - box[dimensions + k]), 0.0)
        total += gap * gap
    return total


cdef inline double _start_of_cube(double x, int level) noexcept nogil:
    # Scaling down can underflow, and must still round a negative number down.
    return ldexp(min(floor(ldexp(x, -level)), -1.0 if x < 0 else INFINITY), level)


cdef inline Cut _cut_between(const double* a, const double* b, int dimensions, Cut best) noexcept nogil:
    """The first cut of the hierarchy that parts two points, if it comes before `best`."""
    cdef double low, high, place
    cdef int k, level
    for k in range(dimensions):
        low, high = min(a[k], b[k]), max(a[k], b[k])
        if low == high:
            continue
        level, place = SIGN_LEVEL, 0
        if not low < 0 <= high:
            frexp(high - low, &level)
            level -= 2
            while _start_of_cube(high, level + 1) > low:
                level += 1
            place = _start_of_cube(high, level)
        if level > best.level or (level == best.level and k < best.axis):
            best = Cut(level, k, place)
    return best


cdef inline int _new_node(Tree* tree, int parent) except -1 nogil:
    cdef int node = tree.nodes.size()
    if tree.spare.empty():
        tree.nodes.resize(node + 1)
        tree.boxes.resize(<size_t>2 * tree.dimensions * (node + 1))
        tree.cubes.resize(tree.boxes.size())
    else:
        node = tree.spare.back()
        tree.spare.pop_back()
    tree.nodes[node].parent = parent
    tree.nodes[node].children[0] = tree.nodes[node].children[1] = NONE
    _refit(tree, node)
    return node


cdef inline void _include(double* box, const double* other, int dimensions) noexcept nogil:
    cdef int k
    for k in range(dimensions):
        box[k], box[dimensions + k] = min(box[k], other[k]), max(box[dimensions + k], other[dimensions + k])


cdef inline void _refit(Tree* tree, int node) noexcept nogil:
    cdef double* box = box_of(tree, node)
    cdef int k, d = tree.dimensions
    for k in range(d):
        box[k], box[d + k] = INFINITY, -INFINITY
    for k in range(<int>tree.nodes[node].members.size()):
        _include(box, extent_of(tree, tree.nodes[node].members[k]), d)
    for k in range(2 if tree.nodes[node].children[0] != NONE else 0):
        _include(box, box_of(tree, tree.nodes[node].children[k]), d)


cdef inline void _set_cut(Tree* tree, int node, Cut cut, const double* inside) noexcept nogil:
    cdef int k, level, d = tree.dimensions
    cdef double* cube = &tree.cubes[<size_t>2 * d * node]
    tree.nodes[node].cut = cut
    for k in range(d):
        level = cut.level + (k >= cut.axis)
        if cut.level == SIGN_LEVEL:
            cube[k] = 0 if k < cut.axis and inside[k] >= 0 else -INFINITY
            cube[d + k] = 0 if k < cut.axis and inside[k] < 0 else INFINITY
        else:
            cube[k] = _start_of_cube(inside[k], level)
            cube[d + k] = cube[k] + ldexp(1, level)


cdef inline void _replace(Tree* tree, int old, int new) noexcept nogil:
    cdef int parent = tree.nodes[old].parent
    tree.nodes[new].parent = parent
    if parent == NONE:
        tree.root = new
    else:
        tree.nodes[parent].children[tree.nodes[parent].children[1] == old] = new


cdef inline int _file(Tree* tree, int leaf, int member, const double* center) except -1 nogil:
    cdef int k
    tree.nodes[leaf].members.push_back(member)
    for k in range(tree.dimensions):
        tree.nodes[leaf].centers.push_back(center[k])
    tree.leaf_of[member] = leaf
    _include(box_of(tree, leaf), extent_of(tree, member), tree.dimensions)
    return 0


cdef inline int _split(Tree* tree, int leaf) except -1 nogil:
    cdef vector[int] members
    cdef vector[double] centers
    cdef Cut cut = Cut(-SIGN_LEVEL, NONE, 0)
    cdef size_t k, d = tree.dimensions
    cdef int child
    for k in range(1, tree.nodes[leaf].members.size()):
        cut = _cut_between(&tree.nodes[leaf].centers[0], &tree.nodes[leaf].centers[d * k], d, cut)
    if cut.axis == NONE:
        return 0
    members.swap(tree.nodes[leaf].members)
    centers.swap(tree.nodes[leaf].centers)
    _set_cut(tree, leaf, cut, &centers[0])
    for k in range(2):
        child = _new_node(tree, leaf)
        tree.nodes[leaf].children[k] = child
    for k in range(members.size()):
        _file(tree, tree.nodes[leaf].children[centers[d * k + cut.axis] >= cut.place], members[k], &centers[d * k])
    return 0


cdef inline int _half_for(Tree* tree, int node, const double* center) except -1 nogil:
    """The child to go on to. If the center is outside this node's cube, a larger cube is put above it first."""
    cdef int k, above, beside, d = tree.dimensions
    cdef const double* cube = &tree.cubes[<size_t>2 * d * node]
    cdef bint inside = True
    for k in range(d):
        # A cube can be finer than the numbers along an axis on which all its points agree.
        inside &= (cube[k] <= center[k]) & ((center[k] < cube[d + k]) | (center[k] == cube[k]))
    if inside:
        return tree.nodes[node].children[center[tree.nodes[node].cut.axis] >= tree.nodes[node].cut.place]
    beside = node
    while tree.nodes[beside].children[0] != NONE:
        beside = tree.nodes[beside].children[0]
    cdef Cut cut = _cut_between(center, &tree.nodes[beside].centers[0], d, Cut(-SIGN_LEVEL, NONE, 0))
    above = _new_node(tree, NONE)
    beside = _new_node(tree, above)
    _replace(tree, node, above)
    _set_cut(tree, above, cut, center)
    k = center[cut.axis] >= cut.place
    tree.nodes[node].parent, tree.nodes[above].children[k], tree.nodes[above].children[1 - k] = above, beside, node
    _refit(tree, above)
    return beside


cdef inline int insert(Tree* tree, const double* low, const double* high, double* center) except -1 nogil:
    """Add an object with that box, and return its number. `center` is room for one point."""
    cdef int k, node, member = tree.leaf_of.size(), d = tree.dimensions
    cdef bint repeats = True
    tree.leaf_of.push_back(NONE)
    tree.extents.resize(tree.extents.size() + 2 * d)
    for k in range(d):
        extent_of(tree, member)[k], extent_of(tree, member)[d + k] = low[k], high[k]
        center[k] = 0.5 * (low[k] + high[k])
    if tree.root == NONE:
        tree.root = _new_node(tree, NONE)
    node = tree.root
    while tree.nodes[node].children[0] != NONE:
        node = _half_for(tree, node, center)
        _include(box_of(tree, tree.nodes[node].parent), extent_of(tree, member), d)
    _file(tree, node, member, center)
    for k in range(d):
        repeats &= center[k] == tree.nodes[node].centers[k]
    # A leaf that has stayed overfull holds one point many times.
    k = tree.nodes[node].members.size()
    if k == LEAF_SIZE + 1 or (k > LEAF_SIZE and not repeats):
        _split(tree, node)
    return member


cdef inline int remove(Tree* tree, int member) except -1 nogil:
    cdef int node = tree.leaf_of[member], k, place = 0, d = tree.dimensions
    cdef Node* leaf = &tree.nodes[node]
    cdef int parent = leaf.parent, last = leaf.members.size() - 1
    while leaf.members[place] != member:
        place += 1
    leaf.members[place], tree.leaf_of[member] = leaf.members[last], NONE
    for k in range(d):
        leaf.centers[d * place + k] = leaf.centers[d * last + k]
    leaf.members.pop_back()
    leaf.centers.resize(d * last)
    if last == 0:
        tree.spare.push_back(node)
        if parent == NONE:
            tree.root = NONE
            return 0
        tree.spare.push_back(parent)
        _replace(tree, parent, tree.nodes[parent].children[tree.nodes[parent].children[0] == node])
        node = tree.nodes[parent].parent
    while node != NONE:
        _refit(tree, node)
        node = tree.nodes[node].parent
    return 0
