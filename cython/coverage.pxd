"""Rules out the bulk: a bit grid of the voxels that lie wholly inside some sphere.

Only an atom that reaches a clear voxel can touch a probe. The largest sphere is 7 voxels across, so any sphere fits
a stamp of 8 x 8 x 8 bits, drawn in advance for each of 4 x 4 x 4 places within a voxel. The grid holds 16-bit
words that start every 8 voxels along x and are consecutive along y, so a layer of a stamp is one vector operation.
"""

from libc.stdint cimport uint16_t
from libcpp.vector cimport vector
from neighbours cimport Atom, Grid, box_corner, box_volume
from vectors cimport Vec, minus, times

cdef extern from * nogil:
    """
    /* Eight 16-bit lanes. GCC and Clang map them to the baseline vector unit of x86-64 and aarch64. */
    typedef uint16_t Lanes __attribute__((vector_size(16), aligned(2), may_alias));
    typedef uint64_t Halves __attribute__((vector_size(16)));
    static inline void stamp_layers(uint16_t* words, int stride, const uint16_t* stamp, int shift) {
        for (int z = 1; z < 7; z++) *(Lanes*)(words + z * stride) |= *(const Lanes*)(stamp + 8 * z) << shift;
    }
    static inline int meets_clear_bit(const uint16_t* words, int stride, const uint16_t* stamp, int shift) {
        Lanes clear = {0};
        for (int z = 0; z < 8; z++)
            clear |= (*(const Lanes*)(stamp + 8 * z) << shift) & ~*(const Lanes*)(words + z * stride);
        return (((Halves)clear)[0] | ((Halves)clear)[1]) != 0;
    }
    """
    # Leaves out the first and last layers, which a sphere 7 voxels across never fills.
    void stamp_layers(uint16_t* words, int stride, const uint16_t* stamp, int shift)
    bint meets_clear_bit(const uint16_t* words, int stride, const uint16_t* stamp, int shift)

cdef enum:
    PLACES = 4  # per axis, within a voxel
    STAMP = 64  # words in a stamp
    SIZES = 56  # steps into which the largest radius is divided


cdef cppclass Coverage:
    vector[uint16_t] words
    vector[uint16_t] inside[SIZES + 1]
    vector[uint16_t] reached
    int width, depth, height  # words along x, y and z
    double per_length
    Vec corner


cdef inline int _draw_stamps(vector[uint16_t]* stamps, double radius, bint wholly) except -1 nogil:
    """The voxels wholly inside the sphere, or those that it may reach, wherever its centre is in its place."""
    cdef double gap2[PLACES][8]
    cdef double apart, slack = 0.5 + 0.5 / PLACES + 1e-3
    cdef int place, x, y, z
    for place in range(PLACES):
        for x in range(8):
            apart = abs(x + 0.5 - (3.5 + (place + 0.5) / PLACES))
            apart = apart + slack if wholly else max(apart - slack, 0.0)
            gap2[place][x] = apart * apart
    stamps.assign(PLACES * PLACES * PLACES * STAMP, 0)
    for place in range(PLACES * PLACES * PLACES):
        for z in range(8):
            for y in range(8):
                apart = gap2[place // (PLACES * PLACES)][z] + gap2[place // PLACES % PLACES][y]
                for x in range(8):
                    stamps[0][place * STAMP + 8 * z + y] |= (apart + gap2[place % PLACES][x] < radius * radius) << x
    return 0


cdef struct _Placed:
    uint16_t* words
    int stamp, shift


cdef inline _Placed _place(Coverage* cover, const Atom* atom) noexcept nogil:
    cdef Vec fine = times(cover.per_length * PLACES, minus(atom.at, cover.corner))
    cdef unsigned int x = <int>fine.x, y = <int>fine.y, z = <int>fine.z
    cdef _Placed placed
    placed.stamp = ((z % PLACES * PLACES + y % PLACES) * PLACES + x % PLACES) * STAMP
    placed.shift = x // PLACES % 8
    placed.words = &cover.words[(<size_t>(x // PLACES // 8) * cover.height + z // PLACES) * cover.depth + y // PLACES]
    return placed


cdef inline int _stamp_all(Coverage* cover, const Grid* grid) except -1 nogil:
    cdef _Placed placed
    cdef size_t slot
    cdef int size
    cdef double sizes_per_length = SIZES * (1 + 1e-9) / grid.largest_radius
    for slot in range(grid.atoms.size()):
        size = <int>(grid.atoms[slot].radius * sizes_per_length)
        if cover.inside[size].empty():
            _draw_stamps(&cover.inside[size], 3.5 * size / SIZES, True)
        placed = _place(cover, &grid.atoms[slot])
        stamp_layers(placed.words, cover.depth, &cover.inside[size][placed.stamp], placed.shift)
    return 0


cdef inline void _merge_overlaps(Coverage* cover) noexcept nogil:
    """The high byte of a word and the low byte of the next along x stand for the same voxels."""
    cdef size_t k, x, sheet = <size_t>cover.depth * cover.height
    cdef uint16_t* left
    cdef uint16_t* right
    for x in range(1, <size_t>cover.width):
        right = &cover.words[x * sheet]
        left = right - sheet
        for k in range(sheet):
            right[k] |= left[k] >> 8
            left[k] |= <uint16_t>(right[k] << 8)


cdef inline bint _reaches_clear_voxel(Coverage* cover, const Atom* atom) noexcept nogil:
    cdef _Placed placed = _place(cover, atom)
    return meets_clear_bit(placed.words, cover.depth, &cover.reached[placed.stamp], placed.shift)


cdef inline int mark_suspects(Coverage* cover, const Grid* grid, vector[char]* suspect) except -1 nogil:
    """Flag the atoms of the tile that may touch a probe."""
    cdef size_t slot
    suspect.assign(grid.atoms.size(), True)
    # Spheres this sparse cover nothing much, and their grid would be mostly vacuum.
    if box_volume(grid) > 100.0 * grid.atoms.size() * grid.largest_radius ** 3:
        return 0
    if cover.reached.empty():
        _draw_stamps(&cover.reached, 3.5, False)
    cover.per_length, cover.corner = 3.5 / grid.largest_radius, box_corner(grid)
    cover.width = <int>((grid.box.high[0] - grid.box.low[0]) * cover.per_length + 1) // 8 + 1
    cover.depth = <int>((grid.box.high[1] - grid.box.low[1]) * cover.per_length) + 9
    cover.height = <int>((grid.box.high[2] - grid.box.low[2]) * cover.per_length) + 9
    cover.words.assign(<size_t>cover.width * cover.depth * cover.height, 0)
    _stamp_all(cover, grid)
    _merge_overlaps(cover)
    for slot in range(grid.atoms.size()):
        suspect[0][slot] = _reaches_clear_voxel(cover, &grid.atoms[slot])
    return 0
