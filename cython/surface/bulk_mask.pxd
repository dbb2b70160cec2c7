"""Rules out the bulk: a bit grid of the voxels that lie wholly inside some sphere.

Only an atom that reaches a clear voxel can touch a probe. The largest sphere is 7 voxels across, so any sphere fits
a stamp of 8 x 8 x 8 bits, drawn in advance for each of 4 x 4 x 4 places within a voxel. The grid holds 16-bit
words that start every 8 voxels along x and are consecutive along y, so a layer of a stamp is one vector operation.

In a glass or a hot crystal, many voxels are filled by several spheres together but by none alone. Where an atom
reaches only a few clear voxels, those are split into 4 x 4 x 4 cubes, and set if each cube is inside some sphere.
"""

from libc.stdint cimport uint16_t, uint32_t, uint64_t
from libcpp.vector cimport vector
from common.arrays cimport NARROW_BIT, lowest_bit
from common.dispatch cimport bit_count
from common.vectors cimport Vec, minus, times, vec
from neighbors.neighbor_grid cimport Atom, Grid, box_corner, box_volume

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
    static inline void copy_clear_bits(const uint16_t* words, int stride, const uint16_t* stamp, int shift, void* out) {
        for (int z = 0; z < 8; z++)
            ((Lanes*)out)[z] = *(const Lanes*)(stamp + 8 * z) & ~(*(const Lanes*)(words + z * stride) >> shift);
    }
    """
    # Leaves out the first and last layers, which a sphere 7 voxels across never fills.
    void stamp_layers(uint16_t* words, int stride, const uint16_t* stamp, int shift)
    bint meets_clear_bit(const uint16_t* words, int stride, const uint16_t* stamp, int shift)
    # Sixteen 64-bit words, in which bit 128 z + 16 y + x stands for a voxel of the stamp.
    void copy_clear_bits(const uint16_t* words, int stride, const uint16_t* stamp, int shift, void* out)
    const double RADIUS "3.5"  # of the largest sphere, in voxels
    const double SPARSE "100.0"  # volume per atom, in cubes of that radius

cdef enum:
    PLACES = 4  # per axis, within a voxel
    STAMP = 64  # words in a stamp
    SIZES = 56  # steps into which the largest radius is divided
    FEW_VOXELS = 48  # an atom that reaches more clear ones is at a surface


cdef struct Split:
    size_t word
    uint64_t filled[8]  # the cubes of each voxel


cdef cppclass BulkMask:
    vector[uint16_t] words
    vector[uint16_t] inside[SIZES + 1]
    vector[uint16_t] reached
    int width, depth, height  # words along x, y and z
    double per_length
    Vec corner
    # For each word that has a split voxel in its low byte, one more than its place in `split`.
    vector[int] split_place
    vector[Split] split


cdef inline int _draw_stamps(vector[uint16_t]* stamps, double radius, bint wholly) except -1 nogil:
    """The voxels wholly inside the sphere, or those that it may reach, wherever its center is in its place."""
    cdef double gap2[PLACES][8]
    cdef double apart, slack = 0.5 + 0.5 / PLACES + 1e-3
    cdef int place, x, y, z
    for place in range(PLACES):
        for x in range(8):
            apart = abs(x + 0.5 - (RADIUS + (place + 0.5) / PLACES))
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


cdef inline _Placed _place(BulkMask* mask, const Atom* atom) noexcept nogil:
    cdef Vec fine = times(mask.per_length * PLACES, minus(atom.at, mask.corner))
    cdef unsigned int x = <int>fine.x, y = <int>fine.y, z = <int>fine.z
    cdef _Placed placed
    placed.stamp = ((z % PLACES * PLACES + y % PLACES) * PLACES + x % PLACES) * STAMP
    placed.shift = x // PLACES % 8
    placed.words = &mask.words[(<size_t>(x // PLACES // 8) * mask.height + z // PLACES) * mask.depth + y // PLACES]
    return placed


cdef inline int _stamp_all(BulkMask* mask, const Grid* grid) except -1 nogil:
    cdef _Placed placed
    cdef size_t slot
    cdef int size
    cdef double sizes_per_length = SIZES * (1 + 1e-9) / grid.largest_radius
    for slot in range(grid.atoms.size()):
        size = <int>(grid.atoms[slot].radius * sizes_per_length)
        if mask.inside[size].empty():
            _draw_stamps(&mask.inside[size], RADIUS * size / SIZES, True)
        placed = _place(mask, &grid.atoms[slot])
        stamp_layers(placed.words, mask.depth, &mask.inside[size][placed.stamp], placed.shift)
    return 0


cdef inline void _merge_overlaps(BulkMask* mask) noexcept nogil:
    """The high byte of a word and the low byte of the next along x stand for the same voxels."""
    cdef size_t k, x, sheet = <size_t>mask.depth * mask.height
    cdef uint16_t* left
    cdef uint16_t* right
    for x in range(1, <size_t>mask.width):
        right = &mask.words[x * sheet]
        left = right - sheet
        for k in range(sheet):
            right[k] |= left[k] >> 8
            left[k] |= <uint16_t>(right[k] << 8)


cdef inline void _set_unwanted(BulkMask* mask, const Grid* grid) noexcept nogil:
    """Sets the voxels that none of the tile's own atoms reach, so that its outer face does not look like a surface."""
    cdef int first[3]
    cdef int last[3]
    cdef int axis, x, y, z
    cdef uint16_t beyond, in_layer
    cdef uint16_t* row
    for axis in range(3):
        first[axis] = <int>((grid.home_box.low[axis] - grid.box.low[axis]) * mask.per_length) - 1
        last[axis] = <int>((grid.home_box.high[axis] - grid.box.low[axis]) * mask.per_length) + 8
    for x in range(mask.width):
        beyond = (1 << min(max(first[0] - 8 * x, 0), 16)) - 1 | 0xffff << min(max(last[0] + 1 - 8 * x, 0), 16)
        for z in range(mask.height):
            row = &mask.words[(<size_t>x * mask.height + z) * mask.depth]
            in_layer = beyond if first[2] <= z <= last[2] else 0xffff
            for y in range(mask.depth):
                row[y] |= in_layer if (y >= first[1]) & (y <= last[1]) else 0xffff


cdef inline uint64_t _cubes_inside(float x, float y, float z, float radius2) noexcept nogil:
    """Of the voxel whose low corner is at (x, y, z) from the sphere's center."""
    cdef float[16] along_x = [1, 3, 5, 7, 1, 3, 5, 7, 1, 3, 5, 7, 1, 3, 5, 7]
    cdef float[16] along_y = [1, 1, 1, 1, 3, 3, 3, 3, 5, 5, 5, 5, 7, 7, 7, 7]
    cdef float room[4]
    cdef float eighth = 0.125, far_x, far_y, far2
    cdef uint32_t low = 0, high = 0
    cdef int k
    for k in range(4):
        far_x = abs(z + eighth * along_x[k]) + eighth
        room[k] = radius2 - far_x * far_x
    for k in range(16):
        far_x, far_y = abs(x + eighth * along_x[k]) + eighth, abs(y + eighth * along_y[k]) + eighth
        far2 = far_x * far_x + far_y * far_y
        low |= NARROW_BIT[k] & -<uint32_t>(far2 < room[0]) | NARROW_BIT[k] << 16 & -<uint32_t>(far2 < room[1])
        high |= NARROW_BIT[k] & -<uint32_t>(far2 < room[2]) | NARROW_BIT[k] << 16 & -<uint32_t>(far2 < room[3])
    return <uint64_t>high << 32 | low


cdef inline int _fill_cubes(BulkMask* mask, const Atom* atom) except -1 nogil:
    """Notes which cubes the atom fills in the clear voxels that it reaches, if those are few."""
    cdef _Placed placed = _place(mask, atom)
    cdef uint64_t clear[16]
    cdef uint64_t packed
    cdef int k, count = 0
    cdef unsigned int bit, x, y, z
    copy_clear_bits(placed.words, mask.depth, &mask.reached[placed.stamp], placed.shift, clear)
    for k in range(16):
        count += bit_count(clear[k])
    if count > FEW_VOXELS:
        return 0
    cdef Vec at = times(mask.per_length, minus(atom.at, mask.corner))
    cdef Vec low = vec(<int>at.x - at.x - RADIUS, <int>at.y - at.y - RADIUS, <int>at.z - at.z - RADIUS)
    cdef float radius2 = <float>(0.9999 * (atom.radius * mask.per_length) ** 2)
    cdef size_t word, sheet = <size_t>mask.depth * mask.height
    for z in range(8):
        # The second four rows go into the bytes that the first four leave empty.
        packed = clear[2 * z] | clear[2 * z + 1] << 8
        while packed:
            bit, packed = lowest_bit(packed), packed & packed - 1
            x, y = bit % 8, bit // 16 + (bit & 8) // 2
            word = placed.words - mask.words.data() + z * mask.depth + y + (placed.shift + x) // 8 * sheet
            if not mask.split_place[word]:
                mask.split.resize(mask.split.size() + 1)
                mask.split.back().word, mask.split_place[word] = word, mask.split.size()
            mask.split[mask.split_place[word] - 1].filled[(placed.shift + x) % 8] |= _cubes_inside(
                <float>(low.x + x), <float>(low.y + y), <float>(low.z + z), radius2
            )
    return 0


cdef inline void _set_filled_voxels(BulkMask* mask) noexcept nogil:
    cdef size_t k, word, sheet = <size_t>mask.depth * mask.height
    cdef int x, filled
    for k in range(mask.split.size()):
        word, filled = mask.split[k].word, 0
        for x in range(8):
            filled |= (~mask.split[k].filled[x] == 0) << x
        mask.words[word] |= filled
        if word >= sheet:
            mask.words[word - sheet] |= filled << 8
        mask.split_place[word] = 0
    mask.split.clear()


cdef inline bint _reaches_clear_voxel(BulkMask* mask, const Atom* atom) noexcept nogil:
    cdef _Placed placed = _place(mask, atom)
    return meets_clear_bit(placed.words, mask.depth, &mask.reached[placed.stamp], placed.shift)


cdef inline int mark_candidates(BulkMask* mask, const Grid* grid, vector[char]* candidate) except -1 nogil:
    """Flag the atoms of the tile that may touch a probe."""
    cdef size_t slot
    candidate.assign(grid.atoms.size(), True)
    # Spheres this sparse cover nothing much, and their grid would be mostly vacuum.
    if box_volume(grid) > SPARSE * grid.atoms.size() * grid.largest_radius ** 3:
        return 0
    if mask.reached.empty():
        _draw_stamps(&mask.reached, RADIUS, False)
    mask.per_length, mask.corner = RADIUS / grid.largest_radius, box_corner(grid)
    mask.width = <int>((grid.box.high[0] - grid.box.low[0]) * mask.per_length + 1) // 8 + 2
    mask.depth = <int>((grid.box.high[1] - grid.box.low[1]) * mask.per_length) + 9
    mask.height = <int>((grid.box.high[2] - grid.box.low[2]) * mask.per_length) + 9
    mask.words.assign(<size_t>mask.width * mask.depth * mask.height, 0)
    _stamp_all(mask, grid)
    _merge_overlaps(mask)
    _set_unwanted(mask, grid)
    mask.split_place.resize(mask.words.size())
    for slot in range(grid.atoms.size()):
        candidate[0][slot] = _reaches_clear_voxel(mask, &grid.atoms[slot])
        if candidate[0][slot]:
            _fill_cubes(mask, &grid.atoms[slot])
    _set_filled_voxels(mask)
    for slot in range(grid.atoms.size()):
        if candidate[0][slot]:
            candidate[0][slot] = _reaches_clear_voxel(mask, &grid.atoms[slot])
    return 0
