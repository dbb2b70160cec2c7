"""What the surface takes from each atom's cell.

The layer between the core and the spheres R = radius + probe splits into pieces, one under each contact, saddle and
concave patch of the surface. An atom works through its part of its own pieces, and adds what falls in another atom's
cell to an entry for that atom. So a row may have many entries, and ghosts have some too; the caller sums them.
"""

from libcpp.vector cimport vector
from common.tolerances cimport CELL_SHIFT
from common.vectors cimport askew, dot
from geometry.predicates cimport Sphere


cdef enum:
    # The columns of an entry, in the order that atomic_volumes.pyx publishes.
    OUTSIDE_CORE = 0  # volume of the pieces
    SWEPT = 1  # volume that the probe sweeps
    SWEPT_FLAT = 2  # area of cell faces that it sweeps
    CONTACT = 3
    SADDLE = 4
    CONCAVE = 5
    ACCESSIBLE = 6  # area of the sphere R
    COLUMNS = 7
    # Only by part: the volume, then the area of cell faces, that the probe leaves in the pieces of each kind.
    LEFT_VOLUME = 7
    LEFT_FLAT = 10
    COLUMNS_BY_PART = 13


cdef cppclass Accumulator:
    vector[int] rows
    vector[double] entries
    bint by_part
    const int* row_of_slot
    int own_slot
    size_t own_entry
    vector[Sphere] cells  # the atoms whose cells share the piece in hand; the first is the atom itself


cdef inline int entry_width(const Accumulator* sums) noexcept nogil:
    return COLUMNS_BY_PART if sums.by_part else COLUMNS


cdef inline size_t _new_entry(Accumulator* sums, int slot) except? 0 nogil:
    sums.rows.push_back(sums.row_of_slot[slot])
    sums.entries.resize(sums.entries.size() + entry_width(sums))
    return sums.entries.size() - entry_width(sums)


cdef inline int start_atom(Accumulator* sums, const int* row_of_slot, int slot, double radius) except -1 nogil:
    sums.row_of_slot, sums.own_slot = row_of_slot, slot
    sums.own_entry = _new_entry(sums, slot)
    sums.cells.resize(1)
    sums.cells[0].at.x = sums.cells[0].at.y = sums.cells[0].at.z = sums.cells[0].level = 0
    sums.cells[0].radius, sums.cells[0].slot = radius, slot
    return 0


cdef inline int add_cell(Accumulator* sums, Sphere other) except -1 nogil:
    other.level += 2 * CELL_SHIFT * dot(other.at, askew())
    sums.cells.push_back(other)
    return 0


cdef inline int accumulate(
    Accumulator* sums, int slot, double piece, double swept, double piece_flat, double swept_flat, int kind,
    double exposed,
) except -1 nogil:
    if piece == 0 and swept == 0 and piece_flat == 0 and swept_flat == 0 and exposed == 0:
        return 0
    cdef size_t entry = sums.own_entry if slot == sums.own_slot else _new_entry(sums, slot)
    sums.entries[entry + OUTSIDE_CORE] += piece
    sums.entries[entry + SWEPT] += swept
    sums.entries[entry + SWEPT_FLAT] += swept_flat
    sums.entries[entry + kind] += exposed
    if sums.by_part:
        sums.entries[entry + LEFT_VOLUME + kind - CONTACT] += piece - swept
        sums.entries[entry + LEFT_FLAT + kind - CONTACT] += piece_flat - swept_flat
    return 0
