"""What the surface takes from each atom's cell.

Between the core and the spheres R = radius + probe lies a shell that splits into tiles: a cone under each exposed
patch of a sphere, a wedge under each arc along which the probe rolls, and a tetrahedron under each stable position.
Within a tile the nearest free point is on that patch, arc or position, so what the probe sweeps there is simple.
An atom works through its part of its own tiles, and books what falls in other atoms' cells to them.
"""

from libcpp.vector cimport vector
from geometry.predicates cimport Sphere
from common.tolerances cimport CELL_SHIFT
from common.vectors cimport askew, dot


cdef enum:
    # The columns of an entry, in the order that atomic_volumes.pyx publishes.
    TILE = 0  # volume outside the core
    SWEPT = 1  # volume that the probe sweeps
    SWEPT_FLAT = 2  # area of cell faces that it sweeps
    CONTACT = 3
    SADDLE = 4
    CONCAVE = 5
    ACCESSIBLE = 6  # area of the sphere R
    COLUMNS = 7


cdef cppclass Ledger:
    vector[int] rows
    vector[double] entries
    const int* row_of_slot
    int own_slot
    size_t own_entry
    vector[Sphere] rivals  # the atoms that share the piece in hand; the first is the atom itself


cdef inline size_t _new_entry(Ledger* ledger, int slot) except? 0 nogil:
    ledger.rows.push_back(ledger.row_of_slot[slot])
    ledger.entries.resize(ledger.entries.size() + COLUMNS)
    return ledger.entries.size() - COLUMNS


cdef inline int open_account(Ledger* ledger, const int* row_of_slot, int slot, double radius) except -1 nogil:
    ledger.row_of_slot, ledger.own_slot = row_of_slot, slot
    ledger.own_entry = _new_entry(ledger, slot)
    ledger.rivals.resize(1)
    ledger.rivals[0].at.x = ledger.rivals[0].at.y = ledger.rivals[0].at.z = ledger.rivals[0].level = 0
    ledger.rivals[0].radius, ledger.rivals[0].slot = radius, slot
    return 0


cdef inline int add_rival(Ledger* ledger, Sphere rival) except -1 nogil:
    rival.level += 2 * CELL_SHIFT * dot(rival.at, askew())
    ledger.rivals.push_back(rival)
    return 0


cdef inline int book(
    Ledger* ledger, int slot, double tile, double swept, double swept_flat, int kind, double exposed
) except -1 nogil:
    if tile == 0 and swept == 0 and swept_flat == 0 and exposed == 0:
        return 0
    cdef size_t entry = ledger.own_entry if slot == ledger.own_slot else _new_entry(ledger, slot)
    ledger.entries[entry + TILE] += tile
    ledger.entries[entry + SWEPT] += swept
    ledger.entries[entry + SWEPT_FLAT] += swept_flat
    ledger.entries[entry + kind] += exposed
    return 0
