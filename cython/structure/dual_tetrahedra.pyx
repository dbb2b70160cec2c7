"""The tetrahedra that are dual to the corners of radical cells (section 2 of Laskowski et al.).

Each cell is clipped once, for its tetrahedra and for the length below which it contracts its edges. Planes cut
however slightly, so the points must have been moved out of any degeneracy.

A tetrahedron is listed by its lowest row, before it is known which cells are closed. Every cell is therefore built
out to where the power of its sphere is the square of the reach, which holds the corners of all closed cells.
"""

from libc.math cimport sqrt
from libc.stdint cimport int16_t, uint8_t
from libcpp.memory cimport make_unique, unique_ptr
from libcpp.vector cimport vector
from common.arrays cimport float_array, int_array, push_vec
from common.dispatch cimport run_widest
from common.vectors cimport dot
from geometry.polytope cimport WALL, Polytope, corner
from geometry.power_cell cimport Cell, build_cell_within, start_cells
from neighbors.neighbor_grid cimport Grid, next_tile, start_part
from structure.contraction cimport Contraction, Signature, list_edges, recognize


cdef cppclass Work:
    Grid grid
    Cell cell
    Contraction contraction
    double reach, largest_radius, x, y
    const Signature* patterns
    int pattern_count
    double* threshold
    vector[int] row_of_face, order, rows
    vector[double] corners


cdef inline int _list_corners(Work* work, int row, double radius) except -1 nogil:
    cdef const Polytope* p = &work.cell.shape
    cdef int f, index, neighbor, a, b, c, low, high
    # No other cell has the corners of an atom that bounds none.
    cdef int above = row if work.cell.bounds == NULL or work.cell.bounds[row] else -1
    work.row_of_face.resize(p.faces.size())
    cdef int* row_of = work.row_of_face.data()
    for f in range(<int>p.faces.size()):
        neighbor = p.faces[f].neighbor
        row_of[f] = -1 if neighbor == WALL else work.grid.rows[work.cell.near[neighbor].slot]
    for index in range(p.count):
        a, b, c = row_of[p.face[4 * index]], row_of[p.face[4 * index + 1]], row_of[p.face[4 * index + 2]]
        low, high = min(a, b, c), max(a, b, c)
        if low > above and dot(corner(p, index), corner(p, index)) <= 1.0001 * radius * radius:
            work.rows.push_back(row)
            work.rows.push_back(low)
            work.rows.push_back(a ^ b ^ c ^ low ^ high)
            work.rows.push_back(high)
            push_vec(&work.corners, corner(p, index))
    return 0


cdef int _list_tile(void* pointer) except -1 nogil:
    cdef Work* work = <Work*>pointer
    cdef int slot, row
    cdef double radius
    for slot in work.grid.home:
        row, radius = work.grid.rows[slot], sqrt(work.reach ** 2 + work.grid.atoms[slot].radius ** 2)
        work.order.push_back(row)
        build_cell_within(&work.cell, &work.grid, slot, radius, work.largest_radius, 0)
        if work.cell.extent <= work.reach:
            list_edges(&work.contraction, &work.cell.shape)
            recognize(&work.contraction, work.x, work.y, work.patterns, work.pattern_count)
            work.threshold[row] = work.contraction.threshold
        _list_corners(work, row, radius)
    return 0


def search_distance(double reach, double largest_radius):
    """No atom farther off than this has a say in a corner that is listed."""
    return 2.002 * sqrt(reach * reach + largest_radius * largest_radius)


def list_tetrahedra(
    const int[::1] home, const int[::1] margin, const double[:, ::1] points, const double[:] radii,
    double largest_radius, double reach, const uint8_t[::1] bounds, const int16_t[:, :, ::1] patterns, double x,
    double y, double[::1] threshold,
):
    """Set the thresholds of the part's closed cells. `bounds` is as for the cells.

    Returns the part's rows in an order that keeps neighbors together; the rows of each tetrahedron, the lister's and
    then the others ascending; and its corner as seen from the lister.
    """
    cdef unique_ptr[Work] holder = make_unique[Work]()
    cdef Work* work = holder.get()
    work.reach, work.largest_radius, work.x, work.y, work.threshold = reach, largest_radius, x, y, &threshold[0]
    work.patterns, work.pattern_count = <const Signature*>&patterns[0, 0, 0], patterns.shape[0]
    start_part(&work.grid, home, margin, 0.5 * reach, search_distance(reach, largest_radius))
    start_cells(&work.cell, &work.grid)
    if bounds.shape[0]:
        work.cell.bounds = &bounds[0]
    with nogil:
        while next_tile(&work.grid, points, radii):
            run_widest(_list_tile, work)
    return int_array(work.order), int_array(work.rows).reshape(-1, 4), float_array(work.corners).reshape(-1, 3)
