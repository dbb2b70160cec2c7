"""A space tree of points, segments, triangles, spheres and boxes, with the searches of Zhang et al., section 2.2.2.

Objects are numbered as they are added, and a number is never used again. A hidden one stays in the tree.
"""

import numpy as np

from libc.math cimport INFINITY, sqrt
from libcpp.algorithm cimport pop_heap, push_heap, sort, sort_heap
from libcpp.utility cimport pair
from libcpp.vector cimport vector
from common.arrays cimport float_array, int_array
from points.distances cimport BOX, POINT, distance2, meets_box, segment_meets_box, segment_to_object, to_object2
from points.space_tree cimport NONE, Node, Tree, box_of, extent_of, gap2, insert, remove, start_tree

KINDS = {"point": 0, "segment": 1, "triangle": 2, "sphere": 3, "box": 4}

cdef enum:
    IN_BALL = 0
    IN_BOX = 1
    ON_SEGMENT = 2

ctypedef pair[double, int] Found


cdef class Index:
    """The tree, and what it does not know of its objects. Searches hold the GIL, so that none sees it change."""

    cdef Tree tree
    cdef vector[char] kinds, hidden
    cdef vector[size_t] starts
    cdef vector[double] data, point
    cdef vector[int] stack, hidden_members
    cdef vector[Found] pending, best
    cdef bint only_points
    cdef readonly Py_ssize_t count

    def __cinit__(self, int dimensions):
        start_tree(&self.tree, dimensions)
        self.point.resize(dimensions)
        self.only_points = True

    def add(self, int kind, const double[:, ::1] lows, const double[:, ::1] highs, const double[:, ::1] data):
        """Returns the number of the first new object. Points and boxes are their extents, and need no data."""
        cdef Py_ssize_t row, k, first = self.kinds.size()
        for row in range(lows.shape[0]):
            insert(&self.tree, &lows[row, 0], &highs[row, 0], self.point.data())
            self.kinds.push_back(kind)
            self.hidden.push_back(False)
            self.starts.push_back(self.data.size())
            for k in range(data.shape[1]):
                self.data.push_back(data[row, k])
        self.count += lows.shape[0]
        self.only_points &= kind == POINT
        return first

    def first_missing(self, const long long[::1] members):
        """The place of the first number that is not in the tree, or -1."""
        cdef Py_ssize_t k
        for k in range(members.shape[0]):
            if not 0 <= members[k] < <long long>self.kinds.size() or self.tree.leaf_of[members[k]] == NONE:
                return k
        return -1

    def discard(self, const long long[::1] members):
        cdef Py_ssize_t k
        for k in range(members.shape[0]):
            if self.tree.leaf_of[members[k]] != NONE:
                remove(&self.tree, members[k])
                self.count -= 1

    def hide(self, const long long[::1] members):
        cdef Py_ssize_t k
        for k in range(members.shape[0]):
            self.hidden[members[k]] = True
            self.hidden_members.push_back(members[k])

    def reveal(self):
        cdef int member
        for member in self.hidden_members:
            self.hidden[member] = False
        self.hidden_members.clear()

    def roots(self):
        return [] if self.tree.root == NONE else [self.tree.root]

    def box(self, int node):
        cdef vector[double] corners
        corners.assign(box_of(&self.tree, node), box_of(&self.tree, node) + 2 * self.tree.dimensions)
        return float_array(corners).reshape(2, -1)

    def contents(self, int node):
        """A node's children and its visible objects."""
        cdef Node* held = &self.tree.nodes[node]
        children = [] if held.children[0] == NONE else [held.children[0], held.children[1]]
        return children, [member for member in held.members if not self.hidden[member]]

    def in_ball(self, const double[::1] center, double radius):
        return self._collect(IN_BALL, &center[0], radius)

    def in_box(self, const double[:, ::1] corners):
        return self._collect(IN_BOX, &corners[0, 0], 0)

    def on_segment(self, const double[:, ::1] ends, double within):
        return self._collect(ON_SEGMENT, &ends[0, 0], within)

    cdef const double* _data(self, int member) noexcept:
        if self.kinds[member] == POINT or self.kinds[member] == BOX:
            return extent_of(&self.tree, member)
        return &self.data[self.starts[member]]

    cdef bint _may_hold(self, int search, const double* query, double reach, const double* box) noexcept:
        cdef int k, d = self.tree.dimensions
        if search == IN_BALL:
            return gap2(box, query, d) <= reach * reach
        if search == ON_SEGMENT:
            return segment_meets_box(query, query + d, box, reach, d)
        for k in range(d):
            if box[k] > query[d + k] or box[d + k] < query[k]:
                return False
        return True

    cdef bint _holds(self, int search, const double* query, double reach, int member) except -1:
        cdef int kind = self.kinds[member], d = self.tree.dimensions
        if search == IN_BALL:
            return to_object2(kind, self._data(member), query, d) <= reach * reach
        if search == ON_SEGMENT:
            return segment_to_object(kind, self._data(member), query, query + d, d, self.point.data()) <= reach
        return meets_box(kind, self._data(member), query, d)

    cdef object _collect(self, int search, const double* query, double reach):
        cdef vector[int] found
        cdef Node* node
        cdef int index, member
        self.stack.assign(self.tree.root != NONE, self.tree.root)
        while not self.stack.empty():
            index = self.stack.back()
            self.stack.pop_back()
            if not self._may_hold(search, query, reach, box_of(&self.tree, index)):
                continue
            node = &self.tree.nodes[index]
            for index in range(2 if node.children[0] != NONE else 0):
                self.stack.push_back(node.children[index])
            for member in node.members:
                if not self.hidden[member] and self._may_hold(search, query, reach, extent_of(&self.tree, member)):
                    if self._holds(search, query, reach, member):
                        found.push_back(member)
        sort(found.begin(), found.end())
        return int_array(found)

    def nearest(self, const double[:, ::1] points, int most):
        distances, members = np.full((points.shape[0], most), np.inf), np.full((points.shape[0], most), -1, np.int64)
        cdef double[:, ::1] distance = distances
        cdef long long[:, ::1] member = members
        cdef Py_ssize_t row
        cdef size_t k
        for row in range(points.shape[0] if self.tree.root != NONE else 0):
            self._find_nearest(&points[row, 0], most)
            sort_heap(self.best.begin(), self.best.end())
            for k in range(self.best.size()):
                distance[row, k], member[row, k] = sqrt(self.best[k].first), self.best[k].second
        return distances, members

    cdef int _find_nearest(self, const double* point, size_t most) except -1:
        cdef int member, side, index, d = self.tree.dimensions
        cdef bint all_visible = self.hidden_members.empty()
        cdef double worst = INFINITY, near, far
        cdef Node* node
        cdef size_t k
        self.best.clear()
        self.pending.assign(1, Found(0, self.tree.root))
        while not self.pending.empty():
            near, index = self.pending.back().first, self.pending.back().second
            self.pending.pop_back()
            node = &self.tree.nodes[index]
            while near < worst and node.children[0] != NONE:
                side = point[node.cut.axis] >= node.cut.place
                far = gap2(box_of(&self.tree, node.children[1 - side]), point, d)
                if far < worst:
                    self.pending.push_back(Found(far, node.children[1 - side]))
                near = gap2(box_of(&self.tree, node.children[side]), point, d)
                node = &self.tree.nodes[node.children[side]]
            for k in range(node.members.size() if near < worst else 0):
                member = node.members[k]
                if self.only_points:
                    far = distance2(&node.centers[d * k], point, d)
                else:
                    far = to_object2(self.kinds[member], self._data(member), point, d)
                if far < worst and (all_visible or not self.hidden[member]):
                    self.best.push_back(Found(far, member))
                    push_heap(self.best.begin(), self.best.end())
                    if self.best.size() > most:
                        pop_heap(self.best.begin(), self.best.end())
                        self.best.pop_back()
                    worst = self.best[0].first if self.best.size() == most else INFINITY
        return 0
