"""The neighbour search.

Owned atoms are cut into tiles, each with a margin of the atoms within reach of it. One tile at a time is sorted into
a small dense grid, so the work stays in cache, memory does not grow with the sample, and vacuum costs nothing.
"""

from libc.math cimport INFINITY, cbrt, fabs
from libcpp.vector cimport vector
from signs cimport Sphere, level_of
from tolerances cimport COINCIDENT, MAX_NEIGHBOURS, SMALL_TILE, TILE_WIDTH
from vectors cimport Vec, dot, minus, row_of, vec


cdef struct Box:
    double low[3]
    double high[3]


cdef cppclass Tile:
    vector[int] home, margin


cdef struct Atom:
    Vec at
    double radius


cdef cppclass Grid:
    vector[Tile] waiting
    double reach, largest_radius
    Box box  # of the tile in hand, with its margin
    double per_length[3]
    int bins[3]
    # Bins along x are consecutive, so a row of them is one run of slots.
    vector[int] first_slot, bin_of
    vector[Atom] atoms
    vector[int] rows
    vector[char] at_home
    vector[int] found


cdef inline Box _bounds(const double[:, ::1] points, const vector[int]& rows, Box box) noexcept nogil:
    cdef size_t i
    cdef int axis
    for i in range(rows.size()):
        for axis in range(3):
            box.low[axis] = min(box.low[axis], points[rows[i], axis])
            box.high[axis] = max(box.high[axis], points[rows[i], axis])
    return box


cdef inline Box _no_box() noexcept nogil:
    cdef Box box
    cdef int axis
    for axis in range(3):
        box.low[axis], box.high[axis] = INFINITY, -INFINITY
    return box


cdef inline int start_tiles(
    Grid* grid, Py_ssize_t owned, Py_ssize_t total, double largest_radius, double reach
) except -1 nogil:
    cdef Py_ssize_t row
    grid.reach, grid.largest_radius = reach, largest_radius
    grid.waiting.resize(1)
    grid.waiting[0].home.resize(owned)
    grid.waiting[0].margin.resize(total - owned)
    for row in range(owned):
        grid.waiting[0].home[row] = row
    for row in range(owned, total):
        grid.waiting[0].margin[row - owned] = row
    return 0


cdef inline int _append_within(
    vector[int]* chosen, const vector[int]& rows, const double[:, ::1] points, int axis, double low, double high
) except -1 nogil:
    cdef size_t i, count = chosen.size()
    chosen.resize(count + rows.size())
    cdef int* out = chosen.data()
    for i in range(rows.size()):
        out[count] = rows[i]
        count += (points[rows[i], axis] >= low) & (points[rows[i], axis] < high)
    chosen.resize(count)
    return 0


cdef inline int _halve(Grid* grid, const Tile* tile, const double[:, ::1] points, Box box, int axis) except -1 nogil:
    cdef double middle = 0.5 * (box.low[axis] + box.high[axis]), reach = grid.reach
    grid.waiting.resize(grid.waiting.size() + 2)
    cdef Tile* lower = &grid.waiting.back()
    cdef Tile* upper = lower - 1
    if middle <= box.low[axis]:
        middle = box.high[axis]
    _append_within(&lower.home, tile.home, points, axis, -INFINITY, middle)
    _append_within(&upper.home, tile.home, points, axis, middle, INFINITY)
    _append_within(&lower.margin, upper.home, points, axis, middle, middle + reach)
    _append_within(&upper.margin, lower.home, points, axis, middle - reach, middle)
    _append_within(&lower.margin, tile.margin, points, axis, box.low[axis] - reach, middle + reach)
    _append_within(&upper.margin, tile.margin, points, axis, middle - reach, box.high[axis] + 1.001 * reach)
    return 0


cdef inline bint next_tile(Grid* grid, const double[:, ::1] points, const double[:] radii) except -1 nogil:
    """Load the next tile into the grid, or return False if none is left."""
    cdef Tile tile
    cdef Box box
    cdef int axis, longest
    while not grid.waiting.empty():
        tile.home.swap(grid.waiting.back().home)
        tile.margin.swap(grid.waiting.back().margin)
        grid.waiting.pop_back()
        if tile.home.empty():
            continue
        box = _bounds(points, tile.home, _no_box())
        longest = 0
        for axis in range(1, 3):
            if box.high[axis] - box.low[axis] > box.high[longest] - box.low[longest]:
                longest = axis
        if tile.home.size() > SMALL_TILE and box.high[longest] - box.low[longest] > TILE_WIDTH * grid.largest_radius:
            _halve(grid, &tile, points, box, longest)
        else:
            grid.box = _bounds(points, tile.margin, box)
            _sort_into_bins(grid, &tile, points, radii)
            return True
    return False


cdef inline double box_volume(const Grid* grid) noexcept nogil:
    cdef double volume = 1
    cdef int axis
    for axis in range(3):
        volume *= grid.box.high[axis] - grid.box.low[axis] + grid.largest_radius
    return volume


cdef inline int _choose_bins(Grid* grid, size_t count) noexcept nogil:
    cdef double width = 1.537 * min(grid.largest_radius, cbrt(box_volume(grid) / count))
    cdef double total
    cdef double spans[3]
    cdef int axis
    while True:
        total = 1
        for axis in range(3):
            grid.per_length[axis] = (3 if axis == 0 else 1) / width
            spans[axis] = (grid.box.high[axis] - grid.box.low[axis]) * grid.per_length[axis] + 1.5
            total *= spans[axis]
        if total <= 6.0 * count + 64:
            break
        width *= 1.26
    for axis in range(3):
        grid.bins[axis] = <int>spans[axis]
    return grid.bins[0] * grid.bins[1] * grid.bins[2]


cdef inline int _bin_along(const Grid* grid, int axis, double coordinate) noexcept nogil:
    cdef double place = (coordinate - grid.box.low[axis]) * grid.per_length[axis]
    return <int>min(max(place, 0.0), grid.bins[axis] - 1.0)


cdef inline int _sort_into_bins(
    Grid* grid, const Tile* tile, const double[:, ::1] points, const double[:] radii
) except -1 nogil:
    cdef size_t i, homes = tile.home.size(), count = homes + tile.margin.size()
    cdef int b, row, slot, total = _choose_bins(grid, count)
    cdef Vec at
    grid.first_slot.assign(total + 2, 0)
    grid.bin_of.resize(count)
    grid.atoms.resize(count)
    grid.rows.resize(count)
    grid.at_home.resize(count)
    grid.found.resize(count + 1)
    for i in range(count):
        at = row_of(points, tile.home[i] if i < homes else tile.margin[i - homes])
        b = (_bin_along(grid, 2, at.z) * grid.bins[1] + _bin_along(grid, 1, at.y)) * grid.bins[0]
        b += _bin_along(grid, 0, at.x)
        grid.bin_of[i] = b
        grid.first_slot[b + 2] += 1
    for b in range(total):
        grid.first_slot[b + 2] += grid.first_slot[b + 1]
    for i in range(count):
        row = tile.home[i] if i < homes else tile.margin[i - homes]
        slot = grid.first_slot[grid.bin_of[i] + 1]
        grid.first_slot[grid.bin_of[i] + 1] = slot + 1
        grid.atoms[slot].at = row_of(points, row)
        grid.atoms[slot].radius = radii[row]
        grid.rows[slot] = row
        grid.at_home[slot] = i < homes
    return 0


cdef inline bint find_coincident(const Grid* grid, int* rows) noexcept nogil:
    """Whether two atoms of the tile are at one place; if so, their rows."""
    cdef int b, i, j
    cdef Vec gap
    for b in range(grid.bins[0] * grid.bins[1] * grid.bins[2]):
        for i in range(grid.first_slot[b] + 1, grid.first_slot[b + 1]):
            for j in range(grid.first_slot[b], i):
                gap = minus(grid.atoms[i].at, grid.atoms[j].at)
                if max(fabs(gap.x), fabs(gap.y), fabs(gap.z)) < COINCIDENT:
                    rows[0], rows[1] = grid.rows[j], grid.rows[i]
                    return True
    return False


cdef inline int find_slots(Grid* grid, Vec centre, double beyond, double within) noexcept nogil:
    """Put the slots with beyond < distance <= within into grid.found and count them."""
    cdef int x0 = _bin_along(grid, 0, centre.x - within), x1 = _bin_along(grid, 0, centre.x + within)
    cdef int y0 = _bin_along(grid, 1, centre.y - within), y1 = _bin_along(grid, 1, centre.y + within)
    cdef int z0 = _bin_along(grid, 2, centre.z - within), z1 = _bin_along(grid, 2, centre.z + within)
    cdef double inner2 = beyond * fabs(beyond), outer2 = within * within, distance2
    cdef const Atom* atoms = grid.atoms.data()
    cdef const int* run
    cdef int* found = grid.found.data()
    cdef int y, z, slot, count = 0
    cdef Vec gap
    for z in range(z0, z1 + 1):
        for y in range(y0, y1 + 1):
            run = &grid.first_slot[(z * grid.bins[1] + y) * grid.bins[0]]
            for slot in range(run[x0], run[x1 + 1]):
                gap = minus(atoms[slot].at, centre)
                distance2 = dot(gap, gap)
                found[count] = slot
                count += (distance2 <= outer2) & (distance2 > inner2)
    return count


cdef inline Sphere sphere_from(const Grid* grid, int own, int slot) noexcept nogil:
    cdef Sphere sphere
    sphere.at = minus(grid.atoms[slot].at, grid.atoms[own].at)
    sphere.radius, sphere.slot = grid.atoms[slot].radius, slot
    sphere.level = level_of(sphere.at, sphere.radius, grid.atoms[own].radius)
    return sphere


cdef inline int append_neighbours(
    Grid* grid, int own, double beyond, double within, vector[Sphere]* near
) except -1 nogil:
    """Add the atoms with beyond < distance <= within of the one in slot `own`."""
    cdef size_t before = near.size()
    cdef int k, count = find_slots(grid, grid.atoms[own].at, beyond, within)
    if before + count > MAX_NEIGHBOURS:
        raise OverflowError(f"an atom has more than {MAX_NEIGHBOURS} others within the probe's reach")
    near.resize(before + count)
    for k in range(count):
        near[0][before + k] = sphere_from(grid, own, grid.found[k])
    return 0


cdef inline double overlap_distance(const Grid* grid, int own) noexcept nogil:
    """No sphere farther off than this meets the one in slot `own`."""
    return (grid.atoms[own].radius + grid.largest_radius) * (1 + COINCIDENT)


cdef inline Vec box_corner(const Grid* grid) noexcept nogil:
    return vec(grid.box.low[0], grid.box.low[1], grid.box.low[2])
