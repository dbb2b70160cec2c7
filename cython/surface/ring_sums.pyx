"""Spreads values over a mesh, one ring of neighbors at a time."""

import numpy as np

from common.vectors cimport Vec, plus, row_of


def ring_means(const int[::1] ring_start, const int[::1] ring_node, const double[:, ::1] vectors):
    """For each node that has a ring, the mean of its own vector and its neighbors'."""
    means = np.empty((ring_start.shape[0] - 1, 3))
    cdef double[:, ::1] mean = means
    cdef int node, k
    cdef double share
    cdef Vec total
    with nogil:
        for node in range(mean.shape[0]):
            total = row_of(vectors, node)
            for k in range(ring_start[node], ring_start[node + 1]):
                total = plus(total, row_of(vectors, ring_node[k]))
            share = 1.0 / (1 + ring_start[node + 1] - ring_start[node])
            mean[node, 0], mean[node, 1], mean[node, 2] = share * total.x, share * total.y, share * total.z
    return means
