"""A short closed path, for the problem in section 3.1 of Zhang et al.

Each point goes into the segment that it lengthens least. A space tree holds the segments of the loop so far.
"""

import numpy as np

from libc.math cimport INFINITY, sqrt
from libcpp.vector cimport vector
from points.distances cimport distance2
from points.space_tree cimport NONE, Node, Tree, box_of, gap2, insert, remove, start_tree


cdef cppclass Loop:
    Tree tree
    const double* points
    vector[int] starts, ends  # of each segment that there has been
    vector[int] stack
    vector[double] room


cdef inline double _length(const Loop* loop, size_t a, size_t b) noexcept nogil:
    cdef size_t d = loop.tree.dimensions
    return sqrt(distance2(loop.points + d * a, loop.points + d * b, d))


cdef inline int _add_segment(Loop* loop, size_t a, size_t b) except -1 nogil:
    cdef size_t k, d = loop.tree.dimensions
    for k in range(d):
        loop.room[k] = min(loop.points[d * a + k], loop.points[d * b + k])
        loop.room[d + k] = max(loop.points[d * a + k], loop.points[d * b + k])
    loop.starts.push_back(a)
    loop.ends.push_back(b)
    return insert(&loop.tree, &loop.room[0], &loop.room[d], &loop.room[2 * d])


cdef inline int _cheapest_segment(Loop* loop, size_t point) except -1 nogil:
    cdef int index, side, segment, a, b, best = 0, d = loop.tree.dimensions
    cdef const double* at = loop.points + d * point
    cdef const double* box
    cdef double least = INFINITY, detour, diagonal2
    cdef Node* node
    loop.stack.assign(1, loop.tree.root)
    while not loop.stack.empty():
        index = loop.stack.back()
        loop.stack.pop_back()
        # A segment in the box is at least the box's distance off, and no longer than its diagonal.
        box, node = box_of(&loop.tree, index), &loop.tree.nodes[index]
        diagonal2 = distance2(box, box + d, d)
        if sqrt(4 * gap2(box, at, d) + diagonal2) - sqrt(diagonal2) >= least:
            continue
        if node.children[0] != NONE:
            side = at[node.cut.axis] >= node.cut.place
            loop.stack.push_back(node.children[1 - side])
            loop.stack.push_back(node.children[side])
        for segment in node.members:
            a, b = loop.starts[segment], loop.ends[segment]
            detour = _length(loop, a, point) + _length(loop, point, b) - _length(loop, a, b)
            if detour < least:
                least, best = detour, segment
    return best


def insertion_tour(const double[:, ::1] points):
    """The point that follows each, for two or more points taken in the order given."""
    successors = np.zeros(points.shape[0], np.int32)
    cdef int[::1] following = successors
    cdef Loop loop
    cdef int point, segment, a, b
    with nogil:
        start_tree(&loop.tree, points.shape[1])
        loop.points = &points[0, 0]
        loop.room.resize(3 * points.shape[1])
        _add_segment(&loop, 0, 0)
        for point in range(1, points.shape[0]):
            segment = _cheapest_segment(&loop, point)
            a, b = loop.starts[segment], loop.ends[segment]
            remove(&loop.tree, segment)
            _add_segment(&loop, a, point)
            _add_segment(&loop, point, b)
            following[a], following[point] = point, b
    return successors
