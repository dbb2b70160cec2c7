"""Loads a tile's neighbors from a list of pairs that is made elsewhere, for `find_around` to serve.

The list has a row for each owned atom. An index is an atom's place in the list's own arrays, where the ghosts follow
the owned atoms. A full list has a pair in both rows. A half list has it in one, so the rows of an atom's neighbors are
read too. It may also leave a pair with a ghost to the ghost's owner, and those pairs are found in the bins.
"""

from libc.stdint cimport uintptr_t
from libc.string cimport memset
from libcpp.vector cimport vector
from common.vectors cimport Vec, dot, minus
from neighbors.neighbor_grid cimport Atom, Grid, bin_along, find_slots

cdef enum:
    # A list keeps flags in the top three bits of an entry.
    INDEX_MASK = 0x1FFFFFFF


cdef cppclass PairReader:
    double distance  # 0 without a list
    const int* counts
    const int** entries
    const int* index_of_row  # -1 for a point that the list does not know
    int owned, total
    bint is_full, has_ghost_pairs
    # By index less `lowest`: the slot, or -1. The last entry stands for all that are out of range.
    vector[int] slot_of
    unsigned int lowest
    vector[char] wanted, near_wanted
    # The pairs that were read from the row of slot k are others[first_other[k]:first_other[k + 1]].
    vector[int] first_other, others


cdef inline int start_reading(PairReader* reader, object pairs) except -1:
    """`pairs` is a `ListedPairs`, which must outlive the reader, or None."""
    cdef const int[::1] index_of_row
    reader.distance = 0
    if pairs is not None:
        index_of_row = pairs.index_of_row
        reader.distance, reader.index_of_row = pairs.distance, &index_of_row[0]
        reader.counts = <const int*><uintptr_t>pairs.rows.counts
        reader.entries = <const int**><uintptr_t>pairs.rows.entries
        reader.owned, reader.total = pairs.rows.owned, pairs.rows.total
        reader.is_full, reader.has_ghost_pairs = pairs.rows.is_full, pairs.rows.has_ghost_pairs
    return 0


cdef inline int _map_indices(PairReader* reader, const Grid* grid) except -1 nogil:
    cdef int index, lowest = reader.total, highest = 0
    cdef size_t slot
    for slot in range(grid.rows.size()):
        index = reader.index_of_row[grid.rows[slot]]
        if index >= 0:
            lowest, highest = min(lowest, index), max(highest, index)
    reader.lowest = lowest
    if reader.slot_of.size() < <size_t>(highest - lowest + 2):
        reader.slot_of.resize(highest - lowest + 2, -1)
    return 0


cdef inline void _set_slots(PairReader* reader, const Grid* grid, bint clearing) noexcept nogil:
    cdef int slot, index
    for slot in range(<int>grid.rows.size()):
        index = reader.index_of_row[grid.rows[slot]]
        if index >= 0:
            reader.slot_of[index - reader.lowest] = -1 if clearing else slot


cdef inline int _mark_near_wanted(PairReader* reader, Grid* grid) except -1 nogil:
    """Flags the slots of every bin that may hold a neighbor of a wanted atom."""
    cdef double within = reader.distance
    cdef const int* starts
    cdef int slot, x0, x1, y, z
    cdef Vec at
    reader.near_wanted.assign(grid.rows.size() + 1, False)
    for slot in grid.home:
        if not reader.wanted[slot]:
            continue
        at = grid.atoms[slot].at
        x0, x1 = bin_along(grid, 0, at.x - within), bin_along(grid, 0, at.x + within) + 1
        for z in range(bin_along(grid, 2, at.z - within), bin_along(grid, 2, at.z + within) + 1):
            for y in range(bin_along(grid, 1, at.y - within), bin_along(grid, 1, at.y + within) + 1):
                starts = &grid.first_slot[(z * grid.bins[1] + y) * grid.bins[0]]
                memset(&reader.near_wanted[starts[x0]], True, starts[x1] - starts[x0])
    return 0


cdef inline int _read_row(PairReader* reader, Grid* grid, int own, int filled) except -1 nogil:
    """Adds the near slots of this atom's row to `others`, which has `filled` entries. Returns their new number."""
    cdef int index = reader.index_of_row[grid.rows[own]], k, slot, size, found = 0
    cdef bint is_ghost = not 0 <= index < reader.owned
    cdef const Atom* atoms = grid.atoms.data()
    cdef Vec gap, center = atoms[own].at
    if is_ghost and reader.has_ghost_pairs:
        return filled
    size = find_slots(grid, center, -1, reader.distance) if is_ghost else reader.counts[index]
    if reader.others.size() <= <size_t>(filled + size):
        reader.others.resize(2 * (filled + size + 1))
    cdef int* out = &reader.others[filled]
    if is_ghost:
        for k in range(size):
            out[found] = grid.found[k]
            found += reader.wanted[grid.found[k]]
        return filled + found
    cdef const int* entries = reader.entries[index]
    cdef const int* slot_of = reader.slot_of.data()
    cdef unsigned int other, lowest = reader.lowest, last = reader.slot_of.size() - 1
    cdef unsigned int end = reader.total if reader.has_ghost_pairs else reader.owned
    cdef double limit2 = reader.distance * reader.distance
    for k in range(size):
        other = entries[k] & INDEX_MASK
        slot = slot_of[min(other - lowest, last)]
        out[found] = slot
        gap = minus(atoms[max(slot, 0)].at, center)
        found += (dot(gap, gap) <= limit2) & (slot >= 0) & (other < end)
    return filled + found


cdef inline int _list_both_ways(PairReader* reader, Grid* grid) except -1 nogil:
    cdef int own, other, k, count = grid.rows.size()
    grid.first_listed.assign(count + 2, 0)
    cdef int* first = grid.first_listed.data()
    for own in range(count):
        first[own + 2] += reader.first_other[own + 1] - reader.first_other[own]
    for k in range(reader.first_other[count]):
        first[reader.others[k] + 2] += 1
    for own in range(count):
        first[own + 2] += first[own + 1]
    grid.listed.resize(first[count + 1])
    for own in range(count):
        for k in range(reader.first_other[own], reader.first_other[own + 1]):
            other = reader.others[k]
            grid.listed[first[own + 1]], grid.listed[first[other + 1]] = other, own
            first[own + 1] += 1
            first[other + 1] += 1
    return 0


cdef inline int load_pairs(PairReader* reader, Grid* grid, const char* wanted) except -1 nogil:
    """Serves the tile's own atoms from the list, if there is one. `wanted` may flag the only slots that will ask."""
    if reader.distance == 0:
        return 0
    cdef int slot, filled = 0, count = grid.rows.size()
    cdef bint any_wanted = False
    reader.wanted.assign(count, False)
    for slot in grid.home:
        reader.wanted[slot] = wanted == NULL or wanted[slot]
        any_wanted |= reader.wanted[slot]
    if not any_wanted:
        return 0
    if reader.is_full:
        reader.near_wanted = reader.wanted
    elif wanted == NULL:
        reader.near_wanted.assign(count, True)
    else:
        _mark_near_wanted(reader, grid)
    _map_indices(reader, grid)
    _set_slots(reader, grid, False)
    reader.first_other.assign(count + 1, 0)
    for slot in range(count):
        if reader.near_wanted[slot]:
            filled = _read_row(reader, grid, slot, filled)
        reader.first_other[slot + 1] = filled
    _set_slots(reader, grid, True)
    if reader.is_full:
        grid.first_listed.swap(reader.first_other)
        grid.listed.swap(reader.others)
    else:
        _list_both_ways(reader, grid)
    grid.listed_to = reader.distance
    return 0
