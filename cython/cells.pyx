"""Radical cells: their volumes, faces and contracted shapes, and the tetrahedra that are dual to their corners."""

import numpy as np

cimport tolerances
from arrays cimport float_array, int_array
from contraction cimport Contraction, Signature, contract_below, describe, list_edges, recognise
from dispatch cimport run_widest
from libc.math cimport sqrt
from libc.stdint cimport int16_t, uint8_t
from libc.string cimport memcpy
from libcpp.memory cimport make_unique, unique_ptr
from libcpp.vector cimport vector
from neighbours cimport Grid, find_coincident, next_tile, start_tiles
from polytope cimport WALL, Polytope, corner, face_area, measure
from power_cell cimport Cell, build_cell_within, start_cells
from signs cimport Sphere
from tolerances cimport GRAZING, NO_LENGTH, SIGNATURE_WIDTH
from vectors cimport Vec, precedes, vec

from .facets import CoincidentAtoms

WIDTH = tolerances.SIGNATURE_WIDTH


cdef cppclass Work:
    Grid grid
    Cell cell
    Contraction contraction
    double reach, largest_radius, slack
    const uint8_t* is_centre
    # Shapes are recognised if there are patterns.
    const Signature* patterns
    int pattern_count
    double x, y
    bint wants_faces
    double* volume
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
            work.whole_numbers.push_back(work.grid.rows[work.cell.near[shape.faces[f].neighbour].slot])
            work.whole_numbers.push_back(contraction.sides[f])
            work.reals.push_back(face_area(shape, f))
    return 0


cdef inline bint _index_plain_cell(Work* work, Py_ssize_t row) except -1 nogil:
    """Count the edges of each face, unless an edge has no length. That is rare off a perfect lattice."""
    cdef const Polytope* p = &work.cell.shape
    cdef vector[int]* sides = &work.contraction.sides
    cdef int index, h
    cdef size_t f
    if p.shortest2 < NO_LENGTH * NO_LENGTH or work.wants_faces:
        return False
    sides.assign(p.faces.size(), 0)
    for index in range(p.count):
        for h in range(4 * index, 4 * index + 3):
            sides[0][p.face[h]] += 1
    for f in range(sides.size()):
        work.index[row * SIGNATURE_WIDTH + min(max(sides[0][f] - 3, 0), SIGNATURE_WIDTH - 1)] += sides[0][f] > 2
    return True


cdef int _measure_tile(void* pointer) except -1 nogil:
    cdef Work* work = <Work*>pointer
    cdef Py_ssize_t row
    cdef int slot
    cdef bint plain
    for slot in range(<int>work.grid.atoms.size()):
        row = work.grid.rows[slot]
        if not (work.grid.at_home[slot] and work.is_centre[row]):
            continue
        if not _build(work, slot):
            work.is_open[row] = True
            continue
        work.volume[row] = max(measure(&work.cell.shape).volume, 0.0)
        plain = _index_plain_cell(work, row)
        if work.pattern_count or not plain:
            list_edges(&work.contraction, &work.cell.shape)
        if not plain:
            _record_faces(work, row)
        if work.pattern_count:
            work.pattern[row] = recognise(&work.contraction, work.x, work.y, work.patterns, work.pattern_count)
            work.signature[row], work.threshold[row] = work.contraction.signature, work.contraction.threshold
    return 0


cdef int _list_tetrahedra_of_tile(void* pointer) except -1 nogil:
    cdef Work* work = <Work*>pointer
    cdef const Polytope* p = &work.cell.shape
    cdef const Sphere* other
    cdef int rows[3]
    cdef int slot, index, k, neighbour
    cdef bint first
    cdef Vec at
    for slot in range(<int>work.grid.atoms.size()):
        if not (work.grid.at_home[slot] and work.is_centre[work.grid.rows[slot]]):
            continue
        _build(work, slot)
        for index in range(p.count):
            first = True
            for k in range(3):
                neighbour = p.faces[p.face[4 * index + k]].neighbour
                if neighbour == WALL:
                    first = False
                    break
                other = &work.cell.near[neighbour]
                rows[k] = work.grid.rows[other.slot]
                first &= not work.is_centre[rows[k]] or precedes(vec(0, 0, 0), other.at)
            if first:
                work.whole_numbers.push_back(work.grid.rows[slot])
                for k in range(3):
                    work.whole_numbers.push_back(rows[k])
                at = corner(p, index)
                work.reals.push_back(at.x)
                work.reals.push_back(at.y)
                work.reals.push_back(at.z)
    return 0


def search_distance(double reach, double largest_radius):
    """No atom farther off than this has a say in the part of a cell that is within reach."""
    return 1.001 * (reach + sqrt(reach * reach + largest_radius * largest_radius))


cdef class Tessellator:
    """The cells of the first `owned` points. One that has a corner farther than `reach` from its atom is open.

    `exact` lets planes cut however slightly, which suits points that were moved out of any degeneracy.
    """

    cdef unique_ptr[Work] holder
    cdef const double[:, ::1] points
    cdef const double[::1] radii
    cdef Py_ssize_t owned

    def __init__(
        self, const double[:, ::1] points, const double[::1] radii, Py_ssize_t owned, double largest_radius,
        double reach, bint exact,
    ):
        self.holder = make_unique[Work]()
        self.points, self.radii, self.owned = points, radii, owned
        cdef Work* work = self.holder.get()
        work.reach, work.largest_radius, work.slack = reach, largest_radius, 0 if exact else GRAZING

    cdef int _start(self, const uint8_t[::1] is_centre) except -1:
        cdef Work* work = self.holder.get()
        work.is_centre = &is_centre[0] if self.owned else NULL
        work.whole_numbers.clear()
        work.reals.clear()
        start_tiles(
            &work.grid, self.owned, self.points.shape[0], 0.5 * work.reach,
            search_distance(work.reach, work.largest_radius),
        )
        start_cells(&work.cell, &work.grid)
        return 0

    def measure(
        self, const uint8_t[::1] is_centre, const uint8_t[::1] bounds, const int16_t[:, :, ::1] patterns,
        double x, double y, bint faces,
    ):
        """Arrays by name. Those of the contraction are empty without patterns, and the faces' unless asked for.

        `bounds` tells for every point whether it bounds other cells, or is empty if all do.
        """
        cdef Work* work = self.holder.get()
        cdef Py_ssize_t owned = self.owned, contracted = owned if patterns.shape[0] else 0
        cdef int pair[2]
        # A spare row gives even an empty array an address.
        cdef double[::1] volume = np.zeros(owned + 1), threshold = np.full(contracted + 1, np.nan)
        cdef uint8_t[::1] is_open = np.zeros(owned + 1, np.uint8)
        cdef int16_t[:, ::1] index = np.zeros((owned + 1, SIGNATURE_WIDTH), np.int16)
        cdef int16_t[:, :, ::1] signature = np.zeros((contracted + 1, 3, SIGNATURE_WIDTH), np.int16)
        cdef int[::1] pattern = np.full(contracted + 1, patterns.shape[0], np.int32)
        self._start(is_centre)
        work.cell.bounds = &bounds[0] if bounds.shape[0] else NULL
        work.volume, work.threshold, work.is_open, work.index = &volume[0], &threshold[0], &is_open[0], &index[0, 0]
        work.signature, work.pattern = <Signature*>&signature[0, 0, 0], &pattern[0]
        work.pattern_count, work.x, work.y, work.wants_faces = patterns.shape[0], x, y, faces
        work.patterns = <const Signature*>&patterns[0, 0, 0] if patterns.shape[0] else NULL
        with nogil:
            while next_tile(&work.grid, self.points, self.radii):
                if find_coincident(&work.grid, pair):
                    with gil:
                        raise CoincidentAtoms(pair[0], pair[1])
                run_widest(_measure_tile, work)
        return {
            "volume": np.asarray(volume)[:owned],
            "is_open": np.asarray(is_open)[:owned].view(bool),
            "index": np.asarray(index)[:owned],
            "signature": np.asarray(signature)[:contracted],
            "pattern": np.asarray(pattern)[:contracted],
            "threshold": np.asarray(threshold)[:contracted],
            "faces": int_array(work.whole_numbers).reshape(-1, 3),  # row, neighbour's row, edges
            "areas": float_array(work.reals),
        }

    def tetrahedra(self, const uint8_t[::1] is_closed):
        """The rows of each tetrahedron that has a closed cell, and its corner of that cell as seen from the first row.

        `is_closed` covers all points. A tetrahedron is listed by the lexicographically first of its closed cells.
        """
        cdef Work* work = self.holder.get()
        self._start(is_closed)
        with nogil:
            while next_tile(&work.grid, self.points, self.radii):
                _list_tetrahedra_of_tile(work)
        return int_array(work.whole_numbers).reshape(-1, 4), float_array(work.reals).reshape(-1, 3)
