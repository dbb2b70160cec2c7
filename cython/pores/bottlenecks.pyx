"""Shrinks a periodic network to what its connections with the rest depend on.

Nodes are joined in a union-find that holds each one's shift from its parent. Every way through a node that need not
be kept is as narrow as two of its links, so the node may be merged along its widest, as in Boruvka's algorithm. The
few links left between kept nodes are then taken widest first, as in Kruskal's. Either way, a link that closes a loop
through the periodic cell is the narrowest on that loop.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport uint8_t
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector
from common.arrays cimport float_array, int_array


cdef struct Node:
    int parent
    int shift[3]


cdef struct Link:
    double level
    int start, end
    int shift[3]


cdef cppclass Work:
    vector[Node] nodes
    vector[Link] links
    vector[int] widest, looped
    const uint8_t* is_kept
    double* limits


cdef inline int _root(Node* nodes, int item, int* shift, int sign) noexcept nogil:
    """Also adds the item's shift from the root with that sign, and halves the way there."""
    cdef int axis, parent
    while nodes[item].parent != item:
        parent = nodes[item].parent
        for axis in range(3):
            nodes[item].shift[axis] += nodes[parent].shift[axis]
            shift[axis] += sign * nodes[item].shift[axis]
        nodes[item].parent = nodes[parent].parent
        item = nodes[item].parent
    return item


cdef inline bint _joins_two(Work* work, Link* link) except -1 nogil:
    """Moves the link's ends to their roots, and notes it if it is a loop through the cell."""
    cdef int axis
    link.start = _root(work.nodes.data(), link.start, link.shift, 1)
    link.end = _root(work.nodes.data(), link.end, link.shift, -1)
    if link.start != link.end:
        return True
    for axis in range(3):
        if link.shift[axis]:
            work.limits[axis] = max(work.limits[axis], link.level)
            work.looped.push_back(link.start)
    return False


cdef inline void _merge(Work* work, const Link* link) noexcept nogil:
    """A kept node stays the root."""
    cdef bint turned = work.is_kept[link.end] > work.is_kept[link.start]
    cdef Node* child = &work.nodes[link.start if turned else link.end]
    cdef int axis
    child.parent = link.end if turned else link.start
    for axis in range(3):
        child.shift[axis] = -link.shift[axis] if turned else link.shift[axis]


cdef bint _merge_along_widest(Work* work, vector[int]* loose) except -1 nogil:
    """One round for the `loose` roots, which need not be kept. Drops the links within a root. False if none merged."""
    cdef size_t k, count = 0, roots = 0
    cdef int node
    cdef Link link
    for node in loose[0]:
        work.widest[node] = -1
    for k in range(work.links.size()):
        link = work.links[k]
        if _joins_two(work, &link):
            work.links[count] = link
            _offer(work, link.start, count)
            _offer(work, link.end, count)
            count += 1
    work.links.resize(count)
    for node in loose[0]:
        if work.widest[node] >= 0:
            link, loose[0][roots], roots = work.links[work.widest[node]], node, roots + 1
            if _joins_two(work, &link):
                _merge(work, &link)
    count = 0
    for k in range(roots):
        node = loose[0][k]
        loose[0][count] = node
        count += work.nodes[node].parent == node
    loose.resize(count)
    return roots > 0


cdef inline void _offer(Work* work, int node, int link) noexcept nogil:
    cdef int best = work.widest[node]
    if not work.is_kept[node] and (best < 0 or work.links[link].level > work.links[best].level):
        work.widest[node] = link


cdef inline bint _wider(const Link& a, const Link& b) noexcept nogil:
    return a.level > b.level


def shrink(const int[:, ::1] ends, const int[:, ::1] shifts, const double[::1] levels, const uint8_t[::1] is_kept):
    """Link k joins node ends[k, 0] to the image of ends[k, 1] that is shifts[k] cells away. `shifts` may be empty.

    Returns links among the kept nodes that join them at the same levels, as ends, shifts and levels; the highest level
    of a loop along each axis; each node's root, which is a kept node if it is joined to any; and a node on each loop.
    """
    roots, limits = np.empty(is_kept.shape[0], np.int32), np.full(3, -INFINITY)
    cdef int[::1] root = roots
    cdef double[::1] limit = limits
    cdef Work work
    cdef vector[int] loose, new_ends, new_shifts
    cdef vector[double] new_levels
    cdef Link link
    cdef int node, axis
    cdef Py_ssize_t k
    work.is_kept, work.limits = &is_kept[0] if is_kept.shape[0] else NULL, &limit[0]
    with nogil:
        work.nodes.resize(root.shape[0])
        work.widest.resize(root.shape[0])
        for node in range(root.shape[0]):
            work.nodes[node].parent = node
            if not is_kept[node]:
                loose.push_back(node)
        work.links.reserve(levels.shape[0])
        for k in range(levels.shape[0]):
            link.level, link.start, link.end = levels[k], ends[k, 0], ends[k, 1]
            for axis in range(3):
                link.shift[axis] = shifts[k, axis] if shifts.shape[0] else 0
            work.links.push_back(link)
        while _merge_along_widest(&work, &loose):
            pass
        sort(work.links.begin(), work.links.end(), _wider)
        for link in work.links:
            if _joins_two(&work, &link):
                _merge(&work, &link)
                new_ends.push_back(link.start)
                new_ends.push_back(link.end)
                new_shifts.insert(new_shifts.end(), &link.shift[0], &link.shift[0] + 3)
                new_levels.push_back(link.level)
        for node in range(root.shape[0]):
            root[node] = _root(work.nodes.data(), node, link.shift, 0)
    links = int_array(new_ends).reshape(-1, 2), int_array(new_shifts).reshape(-1, 3), float_array(new_levels)
    return links, limits, roots, int_array(work.looped)
