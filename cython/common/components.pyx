"""Connected components of a periodic graph, with the images that put each one back together.

A union-find in which each item also holds its shift from its parent. A root is its component's lowest item.
"""

import numpy as np

from libcpp.vector cimport vector


def join(int count, const int[::1] start, const int[::1] end, const int[:, ::1] shift):
    """Link k joins item start[k] to the image of item end[k] that is shift[k] cells away.

    Returns (label, image, wraps). Labels count from 0 in order of each component's first item, whose image is zero.
    Bit k of wraps[label] is set if the component meets a copy of itself that is displaced along cell vector k.
    """
    labels, images = np.empty(count, np.int32), np.zeros((count, 3), np.int32)
    wrapping = np.zeros(count, np.int32)
    cdef int[::1] label = labels, wraps = wrapping
    cdef int[:, ::1] image = images
    cdef vector[int] parent, path
    cdef int item, a, b, axis, gap, found = 0
    cdef Py_ssize_t k
    with nogil:
        parent.resize(count)
        for item in range(count):
            parent[item] = item
        for k in range(start.shape[0]):
            a, b = _root(parent, image, start[k], path), _root(parent, image, end[k], path)
            for axis in range(3):
                gap = image[start[k], axis] + shift[k, axis] - image[end[k], axis]
                if a == b:
                    wraps[a] |= (gap != 0) << axis
                else:
                    image[max(a, b), axis] = gap if a < b else -gap
            parent[max(a, b)] = min(a, b)
            wraps[min(a, b)] |= wraps[max(a, b)]
        for item in range(count):
            a = _root(parent, image, item, path)
            if a == item:
                label[item], wraps[found] = found, wraps[item]
                found += 1
            label[item] = label[a]
    return labels, images, wrapping[:found].copy()


cdef inline int _root(vector[int]& parent, int[:, ::1] image, int item, vector[int]& path) except -1 nogil:
    """Also points the item straight at its root, so that its image is measured from there."""
    cdef int root = parent[item], axis
    if parent[root] == root:
        return root
    root = item
    while parent[root] != root:
        path.push_back(root)
        root = parent[root]
    while not path.empty():
        item = path.back()
        path.pop_back()
        for axis in range(3):
            image[item, axis] += image[parent[item], axis]
        parent[item] = root
    return root
