"""Builds the stars of a mesh between materials, and finds which nodes may move without changing a volume.

stars.pxd has the layout. A node on a surface has two materials, and two triangles on every spoke. One on a triple
line has three materials, and three triangles on just two of its spokes.
"""

import numpy as np

from libc.stdint cimport int64_t
from libc.string cimport memcmp
from libcpp.vector cimport vector
from common.arrays cimport int_array
from smoothing.stars cimport FIRST, FIXED, ON_LINE, ON_SURFACE, SECOND, SIGNS


cdef struct Spoke:
    int triangles
    int balance[2]  # zero if the surface of each of the node's first two materials is closed along it


def build_stars(const int[:, ::1] triples, const int[:, :, ::1] shifts, const int64_t[:, ::1] sides, int owned):
    """`triples` has a row for every corner at an owned node: that node and the next two, which `shifts` displace.

    Returns (spoke_start, spoke_node, spoke_shift, spoke_triangles, corner_start, corners, kind, material_count).
    A node is fixed at a rim, a junction, a quadruple line, and wherever a material touches itself along an edge.
    """
    corner_starts, corner_rows = np.zeros(owned + 2, np.int32), np.empty((triples.shape[0], 4), np.int32)
    kinds, material_counts = np.zeros(owned, np.int32), np.zeros(owned, np.int32)
    cdef int[::1] corner_start = corner_starts, kind = kinds, material_count = material_counts
    cdef int[:, ::1] corners = corner_rows
    cdef vector[int] order, spoke_start, spoke_node, spoke_shift, spoke_triangles
    cdef vector[int64_t] materials
    cdef vector[Spoke] spokes
    cdef Spoke empty = Spoke(0, [0, 0])
    cdef int node, k, row, side, spoke, m, sign, lines
    cdef bint regular
    with nogil:
        for row in range(triples.shape[0]):
            corner_start[triples[row, 0] + 2] += 1
        for node in range(owned):
            corner_start[node + 2] += corner_start[node + 1]
        order.resize(triples.shape[0])
        for row in range(triples.shape[0]):
            order[corner_start[triples[row, 0] + 1]] = row
            corner_start[triples[row, 0] + 1] += 1

        for node in range(owned):
            spoke_start.push_back(spoke_node.size())
            materials.clear()
            spokes.clear()
            for k in range(corner_start[node], corner_start[node + 1]):
                _insert_in_order(materials, sides[order[k], 0])
                _insert_in_order(materials, sides[order[k], 1])
            for k in range(corner_start[node], corner_start[node + 1]):
                row = order[k]
                for side in range(2):
                    spoke = _find_spoke(
                        spoke_node, spoke_shift, spoke_start[node], triples[row, 1 + side], &shifts[row, side, 0]
                    )
                    spokes.resize(max(<int>spokes.size(), spoke + 1), empty)
                    corners[k, FIRST if side == 0 else SECOND] = spoke
                    spokes[spoke].triangles += 1
                    for m in range(2):
                        sign = <int>(sides[row, 0] == materials[m]) - <int>(sides[row, 1] == materials[m])
                        corners[k, SIGNS + m] = sign
                        spokes[spoke].balance[m] += sign if side == 0 else -sign

            regular, lines = not spokes.empty(), 0
            for k in range(<int>spokes.size()):
                regular &= spokes[k].balance[0] == 0 and spokes[k].balance[1] == 0 and 2 <= spokes[k].triangles <= 3
                regular &= spoke_node[spoke_start[node] + k] != node
                lines += spokes[k].triangles == 3
                spoke_triangles.push_back(spokes[k].triangles)
            material_count[node], kind[node] = materials.size(), FIXED
            if regular and (lines == 0 or lines == 2) and <int>materials.size() == 2 + lines // 2:
                kind[node] = ON_LINE if lines else ON_SURFACE
        spoke_start.push_back(spoke_node.size())
    spoke_arrays = int_array(spoke_start), int_array(spoke_node), int_array(spoke_shift).reshape(-1, 3)
    return *spoke_arrays, int_array(spoke_triangles), corner_starts[:owned + 1], corner_rows, kinds, material_counts


cdef inline int _insert_in_order(vector[int64_t]& values, int64_t value) except -1 nogil:
    cdef size_t k = 0
    while k < values.size() and values[k] < value:
        k += 1
    if k == values.size() or values[k] != value:
        values.insert(values.begin() + k, value)
    return 0


cdef inline int _find_spoke(
    vector[int]& nodes, vector[int]& shifts, int start, int node, const int* shift
) except -1 nogil:
    cdef int k
    for k in range(start, <int>nodes.size()):
        if nodes[k] == node and memcmp(&shifts[3 * k], shift, 3 * sizeof(int)) == 0:
            return k - start
    nodes.push_back(node)
    for k in range(3):
        shifts.push_back(shift[k])
    return nodes.size() - 1 - start
