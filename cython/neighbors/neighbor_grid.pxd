"""The neighbor search.

Owned atoms are cut into tiles, each with a margin of the atoms within reach of it. One tile at a time is sorted into
a small dense grid, so the work stays in cache, memory does not grow with the sample, and vacuum costs nothing.
A row is an atom's place in the caller's arrays. A slot is its place in the grid, and holds only until the next tile.

`find_around` gives an atom's neighbors from one of two sources: the bins, or the pairs that listed_pairs.pxd loads.
"""

from libc.math cimport cbrt, fabs
from libc.stdint cimport uint32_t, uint64_t
from libcpp.vector cimport vector
from common.arrays cimport NARROW_BIT, lowest_bit
from common.tolerances cimport COINCIDENT, MAX_NEIGHBORS, SMALL_TILE, TILE_WIDTH
from common.vectors cimport Vec, dot, minus, row_of, times, vec
from geometry.predicates cimport Sphere, level_of
from neighbors.tiles cimport Box, Tile, begin_with, bounds, take_tile

cdef extern from *:
    enum: RUN "16"  # slots that are tested at once
    const double BIN_WIDTH "1.537"  # in largest radii, or in mean spacings if those are less
    const double BINS_PER_ATOM "6.0"  # at most; beyond that, bins are doubled in volume
    const double SINGLE_ROUND_OFF "4e-7"  # of a distance in single precision, as a share of the tile's sides


cdef struct Atom:
    Vec at
    double radius


cdef cppclass Grid:
    vector[Tile] waiting
    double reach, largest_radius
    Box home_box, box  # of the tile in hand, without and with its margin
    double per_length[3]
    int bins[3]
    # Bins along x are consecutive, so a row of them is one run of slots.
    vector[int] first_slot, bin_of
    vector[Atom] atoms
    vector[int] rows
    vector[char] at_home
    vector[int] home  # the slots of the tile's own atoms
    vector[int] found
    # Positions in single precision, in largest radii from the box's corner; and the runs in which they are sifted.
    vector[float] x, y, z
    double round_off
    vector[int] run_start
    vector[uint64_t] hits
    # The slots within `listed_to` of slot k are listed[first_listed[k]:first_listed[k + 1]].
    double listed_to
    vector[int] first_listed, listed


cdef inline int start_tiles(
    Grid* grid, Py_ssize_t owned, Py_ssize_t total, double largest_radius, double reach
) except -1 nogil:
    """For the first `owned` of the points."""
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


cdef inline int start_part(
    Grid* grid, const int[::1] home, const int[::1] margin, double largest_radius, double reach
) except -1 nogil:
    grid.reach, grid.largest_radius = reach, largest_radius
    return begin_with(&grid.waiting, home, margin)


cdef inline bint next_tile(Grid* grid, const double[:, ::1] points, const double[:] radii) except -1 nogil:
    """Load the next tile into the grid, or return False if none is left."""
    cdef Tile tile
    if not take_tile(&grid.waiting, &tile, points, grid.reach, SMALL_TILE, TILE_WIDTH * grid.largest_radius):
        return False
    grid.home_box, grid.box = tile.box, bounds(points, tile.margin, tile.box)
    _sort_into_bins(grid, &tile, points, radii)
    _prepare_search(grid)
    grid.listed_to = 0
    return True


cdef inline double box_volume(const Grid* grid) noexcept nogil:
    cdef double volume = 1
    cdef int axis
    for axis in range(3):
        volume *= grid.box.high[axis] - grid.box.low[axis] + grid.largest_radius
    return volume


cdef inline int _choose_bins(Grid* grid, size_t count) noexcept nogil:
    cdef double width = BIN_WIDTH * min(grid.largest_radius, cbrt(box_volume(grid) / count))
    cdef double total
    cdef double spans[3]
    cdef int axis
    while True:
        total = 1
        for axis in range(3):
            grid.per_length[axis] = (3 if axis == 0 else 1) / width
            spans[axis] = (grid.box.high[axis] - grid.box.low[axis]) * grid.per_length[axis] + 1.5
            total *= spans[axis]
        if total <= BINS_PER_ATOM * count + 64:
            break
        width *= 1.26
    for axis in range(3):
        grid.bins[axis] = <int>spans[axis]
    return grid.bins[0] * grid.bins[1] * grid.bins[2]


cdef inline int bin_along(const Grid* grid, int axis, double coordinate) noexcept nogil:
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
    for i in range(count):
        at = row_of(points, tile.home[i] if i < homes else tile.margin[i - homes])
        b = (bin_along(grid, 2, at.z) * grid.bins[1] + bin_along(grid, 1, at.y)) * grid.bins[0]
        b += bin_along(grid, 0, at.x)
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


cdef inline int _prepare_search(Grid* grid) except -1 nogil:
    cdef size_t slot, homes = 0, count = grid.atoms.size(), runs = count // RUN + grid.bins[1] * grid.bins[2] + 4
    cdef Vec at, corner = box_corner(grid)
    cdef double per_radius = 1 / grid.largest_radius
    cdef int axis
    grid.found.resize(count + 1)
    grid.run_start.resize(runs)
    grid.hits.resize(runs // 4 + 1)
    grid.x.resize(count + RUN)
    grid.y.resize(count + RUN)
    grid.z.resize(count + RUN)
    grid.home.resize(count + 1)
    for slot in range(count):
        at = times(per_radius, minus(grid.atoms[slot].at, corner))
        grid.x[slot], grid.y[slot], grid.z[slot] = <float>at.x, <float>at.y, <float>at.z
        grid.home[homes] = slot
        homes += grid.at_home[slot]
    grid.home.resize(homes)
    grid.round_off = 0
    for axis in range(3):
        grid.round_off += SINGLE_ROUND_OFF * (grid.box.high[axis] - grid.box.low[axis])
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


cdef inline uint32_t _sift_run(const Grid* grid, int first, float x, float y, float z, float outer2) noexcept nogil:
    """A bit for each slot of the run that may be near. So is one whose position has overflowed."""
    cdef const float* xs = &grid.x[first]
    cdef const float* ys = &grid.y[first]
    cdef const float* zs = &grid.z[first]
    cdef uint32_t far = 0
    cdef float dx, dy, dz
    cdef int k
    for k in range(RUN):
        dx, dy, dz = xs[k] - x, ys[k] - y, zs[k] - z
        far |= NARROW_BIT[k] & -<uint32_t>(dx * dx + dy * dy + dz * dz > outer2)
    return ~far


cdef inline int _sift(Grid* grid, Vec center, double within) noexcept nogil:
    """Sets bits in grid.hits, RUN for each run, for at least the atoms within the distance. Returns the words used."""
    cdef int x0 = bin_along(grid, 0, center.x - within), x1 = bin_along(grid, 0, center.x + within)
    cdef int y0 = bin_along(grid, 1, center.y - within), y1 = bin_along(grid, 1, center.y + within)
    cdef int z0 = bin_along(grid, 2, center.z - within), z1 = bin_along(grid, 2, center.z + within)
    cdef double per_radius = 1 / grid.largest_radius, outer = 1.000001 * (within + grid.round_off) * per_radius
    cdef Vec at = times(per_radius, minus(center, box_corner(grid)))
    cdef const int* row
    cdef int y, z, first, end
    cdef unsigned int runs = 0
    cdef uint64_t near, word = 0
    for z in range(z0, z1 + 1):
        for y in range(y0, y1 + 1):
            row = &grid.first_slot[(z * grid.bins[1] + y) * grid.bins[0]]
            first, end = row[x0], row[x1 + 1]
            while True:
                near = _sift_run(grid, first, <float>at.x, <float>at.y, <float>at.z, <float>(outer * outer))
                near &= (1 << min(end - first, <int>RUN)) - 1
                word = word * (runs % 4 != 0) | near << RUN * (runs % 4)
                grid.hits[runs // 4], grid.run_start[runs] = word, first
                runs, first = runs + 1, first + RUN
                if first >= end:
                    break
    return (runs + 3) // 4


cdef inline int find_slots(Grid* grid, Vec center, double beyond, double within) noexcept nogil:
    """Put the slots with beyond < distance <= within into grid.found and count them."""
    cdef double inner2 = beyond * fabs(beyond), outer2 = within * within, distance2
    cdef const Atom* atoms = grid.atoms.data()
    cdef int* found = grid.found.data()
    cdef int word, slot, count = 0
    cdef unsigned int bit
    cdef uint64_t hits
    cdef Vec gap
    for word in range(_sift(grid, center, within)):
        hits = grid.hits[word]
        while hits:
            bit, hits = lowest_bit(hits), hits & hits - 1
            slot = grid.run_start[4 * word + bit // RUN] + bit % RUN
            gap = minus(atoms[slot].at, center)
            distance2 = dot(gap, gap)
            found[count] = slot
            count += (distance2 <= outer2) & (distance2 > inner2)
    return count


cdef inline int find_around(Grid* grid, int own, double beyond, double within) noexcept nogil:
    """As `find_slots`, around the atom in slot `own`."""
    cdef Vec gap, center = grid.atoms[own].at
    if within > grid.listed_to:
        return find_slots(grid, center, beyond, within)
    cdef double inner2 = beyond * fabs(beyond), outer2 = within * within, distance2
    cdef int k, count = beyond < 0
    grid.found[0] = own
    for k in range(grid.first_listed[own], grid.first_listed[own + 1]):
        gap = minus(grid.atoms[grid.listed[k]].at, center)
        distance2 = dot(gap, gap)
        grid.found[count] = grid.listed[k]
        count += (distance2 <= outer2) & (distance2 > inner2)
    return count


cdef inline Sphere sphere_from(const Grid* grid, int own, int slot) noexcept nogil:
    cdef Sphere sphere
    sphere.at = minus(grid.atoms[slot].at, grid.atoms[own].at)
    sphere.radius, sphere.slot = grid.atoms[slot].radius, slot
    sphere.level = level_of(sphere.at, sphere.radius, grid.atoms[own].radius)
    return sphere


cdef inline int append_neighbors(
    Grid* grid, int own, double beyond, double within, vector[Sphere]* near
) except -1 nogil:
    """Add the atoms with beyond < distance <= within of the one in slot `own`."""
    cdef size_t before = near.size()
    cdef int k, count = find_around(grid, own, beyond, within)
    if before + count > MAX_NEIGHBORS:
        raise OverflowError(f"an atom has more than {MAX_NEIGHBORS} others within the probe's reach")
    near.resize(before + count)
    for k in range(count):
        near[0][before + k] = sphere_from(grid, own, grid.found[k])
    return 0


cdef inline double overlap_distance(const Grid* grid, int own) noexcept nogil:
    """No sphere farther off than this meets the one in slot `own`."""
    return (grid.atoms[own].radius + grid.largest_radius) * (1 + COINCIDENT)


cdef inline Vec box_corner(const Grid* grid) noexcept nogil:
    return vec(grid.box.low[0], grid.box.low[1], grid.box.low[2])
