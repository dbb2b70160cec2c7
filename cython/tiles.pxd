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


cdef inline int _deal(
    const vector[int]& rows, const double[:, ::1] points, int axis, const double* ends, vector[int]** hands, size_t dealt
) except -1 nogil:
    """Each of the first `dealt` hands, k, gets the rows whose coordinate is from ends[2 k] up to ends[2 k + 1]."""
    # A batch at a time, so that the loop has no branch and the hands grow only by what they get.
    cdef int batch[4][512]
    cdef size_t count[4]
    cdef size_t i, k, first = 0
    cdef double coordinate
    while first < rows.size():
        count[:] = [0, 0, 0, 0]
        for i in range(first, min(first + 512, rows.size())):
            coordinate = points[rows[i], axis]
            for k in range(4):
                batch[k][count[k]] = rows[i]
                count[k] += (coordinate >= ends[2 * k]) & (coordinate < ends[2 * k + 1])
        for k in range(dealt):
            hands[k].insert(hands[k].end(), &batch[k][0], &batch[k][0] + count[k])
        first += 512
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
    cdef vector[int]* hands[4]
    hands[:] = [&lower.margin, &upper.margin, &lower.home, &upper.home]
    cdef double[8] ends = [middle, middle + reach, middle - reach, middle, -INFINITY, middle, middle, INFINITY]
    _deal(tile.home, points, axis, ends, hands, 4)
    ends[0], ends[3] = low - reach, high + 1.001 * reach
    return _deal(tile.margin, points, axis, ends, hands, 2)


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
