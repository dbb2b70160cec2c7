"""Cuts a set of points into boxes, each with a margin of the points within reach of it."""

from libc.math cimport INFINITY
from libcpp.vector cimport vector
from vectors cimport Vec, row_of, vec


cdef struct Box:
    double low[3]
    double high[3]


cdef cppclass Tile:
    vector[int] home, margin
    Box box  # of the home points


cdef inline Box bounds(const double[:, ::1] points, const vector[int]& rows, Box box) noexcept nogil:
    """The box, grown to hold these points."""
    cdef Vec low = vec(box.low[0], box.low[1], box.low[2]), high = vec(box.high[0], box.high[1], box.high[2]), at
    cdef size_t i
    for i in range(rows.size()):
        at = row_of(points, rows[i])
        low = vec(min(at.x, low.x), min(at.y, low.y), min(at.z, low.z))
        high = vec(max(at.x, high.x), max(at.y, high.y), max(at.z, high.z))
    box.low[0], box.low[1], box.low[2] = low.x, low.y, low.z
    box.high[0], box.high[1], box.high[2] = high.x, high.y, high.z
    return box


cdef inline Box _no_box() noexcept nogil:
    cdef Box box
    cdef int axis
    for axis in range(3):
        box.low[axis], box.high[axis] = INFINITY, -INFINITY
    return box


cdef inline int begin_with(vector[Tile]* waiting, const int[::1] home, const int[::1] margin) except -1 nogil:
    waiting.clear()
    waiting.resize(1)
    if home.shape[0]:
        waiting[0][0].home.assign(&home[0], &home[0] + home.shape[0])
    if margin.shape[0]:
        waiting[0][0].margin.assign(&margin[0], &margin[0] + margin.shape[0])
    return 0


cdef inline int _append_within(
    vector[int]* chosen, const vector[int]& rows, const double[:, ::1] points, int axis, double low, double high
) except -1 nogil:
    # A batch at a time, so that the loop has no branch and the list grows only by what is chosen.
    cdef int batch[1024]
    cdef size_t i, first = 0, count
    while first < rows.size():
        count = 0
        for i in range(first, min(first + 1024, rows.size())):
            batch[count] = rows[i]
            count += (points[rows[i], axis] >= low) & (points[rows[i], axis] < high)
        chosen.insert(chosen.end(), &batch[0], &batch[0] + count)
        first += 1024
    return 0


cdef inline int _halve(
    vector[Tile]* waiting, const Tile* tile, const double[:, ::1] points, int axis, double reach
) except -1 nogil:
    cdef double low = tile.box.low[axis], high = tile.box.high[axis], middle = 0.5 * (low + high)
    waiting.resize(waiting.size() + 2)
    cdef Tile* lower = &waiting.back()
    cdef Tile* upper = lower - 1
    if middle <= low:
        middle = high
    _append_within(&lower.home, tile.home, points, axis, -INFINITY, middle)
    _append_within(&upper.home, tile.home, points, axis, middle, INFINITY)
    _append_within(&lower.margin, upper.home, points, axis, middle, middle + reach)
    _append_within(&upper.margin, lower.home, points, axis, middle - reach, middle)
    _append_within(&lower.margin, tile.margin, points, axis, low - reach, middle + reach)
    _append_within(&upper.margin, tile.margin, points, axis, middle - reach, high + 1.001 * reach)
    return 0


cdef inline bint take_tile(
    vector[Tile]* waiting, Tile* tile, const double[:, ::1] points, double reach, size_t few, double narrow
) except -1 nogil:
    """Halves the waiting tiles until one has `few` points or is `narrow`, and takes that. False if none is left."""
    cdef int axis, longest
    while not waiting.empty():
        tile.home.swap(waiting.back().home)
        tile.margin.swap(waiting.back().margin)
        waiting.pop_back()
        if tile.home.empty():
            continue
        tile.box, longest = bounds(points, tile.home, _no_box()), 0
        for axis in range(1, 3):
            if tile.box.high[axis] - tile.box.low[axis] > tile.box.high[longest] - tile.box.low[longest]:
                longest = axis
        if tile.home.size() <= few or tile.box.high[longest] - tile.box.low[longest] <= narrow:
            return True
        _halve(waiting, tile, points, longest, reach)
    return False
