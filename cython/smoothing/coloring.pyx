"""Colors the moves of a smoothing sweep so that moves of one color do not touch each other's nodes or rings.

A move is two nodes, or one node twice. It takes the lowest color that no conflicting move of higher priority has
(Jones and Plassmann), in rounds, so that the colors follow from the priorities alone however the mesh is shared out.
A node's `state` is the highest priority among its uncolored moves, and a bit for each color among the others.
"""

from libc.stdint cimport uint64_t
from libcpp.vector cimport vector
from common.arrays cimport lowest_bit

cdef enum:
    PENDING = 0
    USED = 1


cdef inline uint64_t _colors_around(
    const int[::1] ring_start, const int[::1] ring_node, const uint64_t[:, ::1] state, int node
) noexcept nogil:
    cdef uint64_t used = state[node, USED]
    cdef int entry
    for entry in range(ring_start[node], ring_start[node + 1]):
        used |= state[ring_node[entry], USED]
    return used


cdef inline bint _leads(
    const int[::1] ring_start, const int[::1] ring_node, const uint64_t[:, ::1] state, int node, uint64_t priority
) noexcept nogil:
    cdef bint leads = True
    cdef int entry
    for entry in range(ring_start[node], ring_start[node + 1]):
        leads &= state[ring_node[entry], PENDING] <= priority
    return leads


def color_round(
    const int[::1] ring_start,
    const int[::1] ring_node,
    const int[:, ::1] moves,
    const uint64_t[::1] priority,
    int[::1] waiting,
    int[::1] color,
    uint64_t[:, ::1] state,
    int round_number,
):
    """Color the waiting moves that lead their neighborhood, update `state`, and return how many still wait.

    Round 0 only sets the state up. A move that finds all 64 colors taken gets one that belongs to its round.
    """
    cdef vector[int] chosen
    cdef Py_ssize_t k, left = 0
    cdef int move, a, b
    cdef uint64_t used
    with nogil:
        for k in range(waiting.shape[0]):
            move = waiting[k]
            a, b = moves[move, 0], moves[move, 1]
            if (
                (state[a, PENDING] == priority[move]) & (state[b, PENDING] == priority[move])
                and _leads(ring_start, ring_node, state, a, priority[move])
                and _leads(ring_start, ring_node, state, b, priority[move])
            ):
                used = _colors_around(ring_start, ring_node, state, a)
                used |= _colors_around(ring_start, ring_node, state, b)
                color[move] = lowest_bit(~used) if ~used else 64 + round_number
                chosen.push_back(move)
            else:
                waiting[left] = move
                left += 1
        for move in chosen:
            for k in range(2):
                state[moves[move, k], PENDING] = 0
                if color[move] < 64:
                    state[moves[move, k], USED] |= <uint64_t>1 << color[move]
        for k in range(left):
            move = waiting[k]
            a, b = moves[move, 0], moves[move, 1]
            state[a, PENDING] = max(state[a, PENDING], priority[move])
            state[b, PENDING] = max(state[b, PENDING], priority[move])
    return left
