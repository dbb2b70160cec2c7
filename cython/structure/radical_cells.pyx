"""Radical cells: their volumes, faces and contracted shapes, and the tetrahedra that are dual to their corners.

These are the polyhedra and simplices of section 2 of Laskowski et al. Radii are without the probe. Each cell is
clipped by itself and fills only its own row, so threads can share the arrays.
"""

from libc.math cimport sqrt
from libc.stdint cimport int16_t, uint8_t
from libc.string cimport memcpy
from libcpp.memory cimport make_unique, unique_ptr
from libcpp.vector cimport vector
cimport common.tolerances as tolerances
from common.arrays cimport float_array, int_array, push_vec
from common.dispatch cimport run_widest
from common.tolerances cimport GRAZING, NO_LENGTH, SIGNATURE_WIDTH
from common.vectors cimport precedes, vec
from geometry.polytope cimport WALL, Measure, Polytope, corner, face_area, measure
from geometry.power_cell cimport Cell, build_cell_within, start_cells
from geometry.predicates cimport Sphere
from neighbors.neighbor_grid cimport Grid, find_coincident, next_tile, start_part
from structure.contraction cimport Contraction, Signature, contract_below, describe, list_edges, recognize

from .facets import CoincidentAtoms

WIDTH = tolerances.SIGNATURE_WIDTH


cdef cppclass Work:
    Grid grid
    Cell cell
    Contraction contraction
    double reach, largest_radius, slack
    const uint8_t* is_center
    # Shapes are recognized if there are patterns.
    const Signature* patterns
    int pattern_count
    double x, y
    bint wants_faces
    double* volume
    double* area  # NULL unless areas and extents are wanted
    double* extent
    uint8_t* is_open
    int16_t* index
    Signature* signature
    int* pattern
    double* threshold
    vector[int] whole_numbers
    vector[double] reals


cdef inline bint _build(Work* work, int slot) except -1 nogil:
    """Whether the atom's cell is closed."""
    build_cell_within(&work.cell, &work.grid, slot, work.reach, work.largest_radius, work.slack)
    return work.cell.extent <= work.reach


cdef inline int _record_faces(Work* work, Py_ssize_t row) except -1 nogil:
    cdef Contraction* contraction = &work.contraction
    cdef const Polytope* shape = &work.cell.shape
    cdef int f
    contract_below(contraction, NO_LENGTH)
    describe(contraction)
    memcpy(&work.index[row * SIGNATURE_WIDTH], contraction.signature.faces, SIGNATURE_WIDTH * sizeof(int16_t))
    for f in range(contraction.face_count if work.wants_faces else 0):
        if contraction.sides[f] > 2:
            work.whole_numbers.push_back(row)
            work.whole_numbers.push_back(work.grid.rows[work.cell.near[shape.faces[f].neighbor].slot])
            work.whole_numbers.push_back(contraction.sides[f])
            work.reals.push_back(face_area(shape, f))
    return 0


cdef inline bint _index_plain_cell(Work* work, Py_ssize_t row) except -1 nogil:
    """Count the edges of each face, unless an edge may have no length. That is rare off a perfect lattice."""
    cdef const Polytope* p = &work.cell.shape
    cdef int sides
    cdef size_t f
    if p.shortest < 2 * NO_LENGTH or work.wants_faces:
        return False
    for f in range(p.sums.size()):
        sides = <int>p.sums[f].sides
        work.index[row * SIGNATURE_WIDTH + min(max(sides - 3, 0), SIGNATURE_WIDTH - 1)] += sides > 2
    return True


cdef int _measure_tile(void* pointer) except -1 nogil:
    cdef Work* work = <Work*>pointer
    cdef Py_ssize_t row
    cdef int slot
    cdef bint plain
    cdef Measure whole
    for slot in work.grid.home:
        row = work.grid.rows[slot]
        if not work.is_center[row]:
            continue
        if not _build(work, slot):
            work.is_open[row] = True
            continue
        whole = measure(&work.cell.shape)
        work.volume[row] = max(whole.volume, 0.0)
        if work.area:
            work.area[row], work.extent[row] = max(whole.flat_area, 0.0), work.cell.extent
        plain = _index_plain_cell(work, row)
        if work.pattern_count or not plain:
            list_edges(&work.contraction, &work.cell.shape)
        if not plain:
            _record_faces(work, row)
        if work.pattern_count:
            work.pattern[row] = recognize(&work.contraction, work.x, work.y, work.patterns, work.pattern_count)
            work.signature[row], work.threshold[row] = work.contraction.signature, work.contraction.threshold
    return 0


cdef int _list_tetrahedra_of_tile(void* pointer) except -1 nogil:
    cdef Work* work = <Work*>pointer
    cdef const Polytope* p = &work.cell.shape
    cdef const Sphere* other
    cdef int rows[3]
    cdef int slot, index, k, neighbor
    cdef bint first
    for slot in work.grid.home:
        if not work.is_center[work.grid.rows[slot]]:
            continue
        _build(work, slot)
        for index in range(p.count):
            first = True
            for k in range(3):
                neighbor = p.faces[p.face[4 * index + k]].neighbor
                if neighbor == WALL:
                    first = False
                    break
                other = &work.cell.near[neighbor]
                rows[k] = work.grid.rows[other.slot]
                first &= not work.is_center[rows[k]] or precedes(vec(0, 0, 0), other.at)
            if first:
                work.whole_numbers.push_back(work.grid.rows[slot])
                for k in range(3):
                    work.whole_numbers.push_back(rows[k])
                push_vec(&work.reals, corner(p, index))
    return 0


def search_distance(double reach, double largest_radius):
    """No atom farther off than this has a say in the part of a cell that is within reach."""
    return 1.001 * (reach + sqrt(reach * reach + largest_radius * largest_radius))


cdef class Tessellator:
    """Cells of the points, a part at a time. One that has a corner farther than `reach` from its atom is open.

    `exact` lets planes cut however slightly, which suits points that were moved out of any degeneracy.
    """

    cdef const double[:, ::1] points
    cdef const double[:] radii
    cdef double largest_radius, reach, slack

    def __init__(
        self, const double[:, ::1] points, const double[:] radii, double largest_radius, double reach, bint exact
    ):
        self.points, self.radii = points, radii
        self.reach, self.largest_radius, self.slack = reach, largest_radius, 0 if exact else GRAZING

    cdef int _start(
        self, Work* work, const int[::1] home, const int[::1] margin, const uint8_t[::1] is_center
    ) except -1:
        work.reach, work.largest_radius, work.slack = self.reach, self.largest_radius, self.slack
        work.is_center = &is_center[0]
        start_part(&work.grid, home, margin, 0.5 * work.reach, search_distance(work.reach, work.largest_radius))
        start_cells(&work.cell, &work.grid)
        return 0

    def measure(
        self, const int[::1] home, const int[::1] margin, const uint8_t[::1] is_center, const uint8_t[::1] bounds,
        const int16_t[:, :, ::1] patterns, double x, double y, bint faces, double[::1] volume, uint8_t[::1] is_open,
        int16_t[:, ::1] index, int16_t[:, :, ::1] signature, int[::1] pattern, double[::1] threshold,
        double[::1] area, double[::1] extent,
    ):
        """Fill the part's rows of the arrays, and return its faces as (row, neighbor's row, edges) and their areas.

        `bounds` tells for every point whether it bounds other cells, or is empty if all do. The arrays of the
        contraction are used only with patterns, and `area` and `extent` may be empty.
        """
        cdef unique_ptr[Work] holder = make_unique[Work]()
        cdef Work* work = holder.get()
        cdef int pair[2]
        self._start(work, home, margin, is_center)
        work.volume, work.is_open, work.index, work.wants_faces = &volume[0], &is_open[0], &index[0, 0], faces
        if bounds.shape[0]:
            work.cell.bounds = &bounds[0]
        if area.shape[0]:
            work.area, work.extent = &area[0], &extent[0]
        if patterns.shape[0]:
            work.patterns, work.pattern_count = <const Signature*>&patterns[0, 0, 0], patterns.shape[0]
            work.signature, work.pattern, work.threshold = <Signature*>&signature[0, 0, 0], &pattern[0], &threshold[0]
            work.x, work.y = x, y
        with nogil:
            while next_tile(&work.grid, self.points, self.radii):
                if find_coincident(&work.grid, pair):
                    with gil:
                        raise CoincidentAtoms(pair[0], pair[1])
                run_widest(_measure_tile, work)
        return int_array(work.whole_numbers).reshape(-1, 3), float_array(work.reals)

    def tetrahedra(self, const int[::1] home, const int[::1] margin, const uint8_t[::1] is_closed):
        """The rows of each tetrahedron that has a closed cell, and its corner of that cell as seen from the first row.

        `is_closed` covers all points. A tetrahedron is listed by the lexicographically first of its closed cells.
        """
        cdef unique_ptr[Work] holder = make_unique[Work]()
        cdef Work* work = holder.get()
        self._start(work, home, margin, is_closed)
        with nogil:
            while next_tile(&work.grid, self.points, self.radii):
                _list_tetrahedra_of_tile(work)
        return int_array(work.whole_numbers).reshape(-1, 4), float_array(work.reals).reshape(-1, 3)
