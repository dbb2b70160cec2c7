"""The stable-position search: every place where a probe rests on three atoms and overlaps none.

Stable positions are those of section 3 of the rolling-probe paper, but are found without rolling: each triple of
candidates is tried from its lowest row. Radii include the probe. Every sign is exact, so ranks agree on shared facets.
"""

from libc.math cimport sqrt
from libcpp.memory cimport make_unique, unique_ptr
from libcpp.vector cimport vector
from common.arrays cimport int_array
from common.dispatch cimport run_widest
from common.tolerances cimport COINCIDENT, PAIR_REACH, PRUNE_ABOVE, SIGN_FILTER
from common.vectors cimport Vec, along, dot, minus, row_of
from geometry.polytope cimport deepest
from geometry.power_cell cimport Cell, build_cell, start_cells
from geometry.predicates cimport Sphere, Triple, cover_margin, covers_exactly, spheres_meet, triple_of
from neighbors.listed_pairs cimport PairReader, load_pairs, start_reading
from neighbors.neighbor_grid cimport (
    Grid, append_neighbors, find_coincident, next_tile, overlap_distance, start_part, start_tiles,
)
from surface.bulk_mask cimport BulkMask, mark_candidates


class CoincidentAtoms(Exception):
    """Its arguments are the two rows."""


cdef cppclass Search:
    Grid grid
    PairReader reader
    BulkMask mask
    Cell cell
    vector[char] candidate
    vector[Sphere] near, blockers
    vector[int] partners
    vector[int] facets


def find_facets(
    const int[::1] home, const int[::1] margin, const double[:, ::1] points, const double[:] radii,
    double largest_radius, pairs=None,
):
    """The facets whose first row is in the part, each once, anticlockwise seen from its probe.

    `pairs` is a `ListedPairs`, or None for the grid.
    """
    cdef unique_ptr[Search] holder = make_unique[Search]()
    cdef Search* search = holder.get()
    cdef Grid* grid = &search.grid
    cdef int pair[2]
    cdef int slot
    start_reading(&search.reader, pairs)
    with nogil:
        start_part(grid, home, margin, largest_radius, PAIR_REACH * largest_radius)
        start_cells(&search.cell, grid)
        while next_tile(grid, points, radii):
            if find_coincident(grid, pair):
                with gil:
                    raise CoincidentAtoms(pair[0], pair[1])
            run_widest(_mark_candidates, search)
            load_pairs(&search.reader, grid, search.candidate.data())
            for slot in grid.home:
                if search.candidate[slot]:
                    _search_around(search, slot)
    return int_array(search.facets).reshape(-1, 3)


cdef int _mark_candidates(void* pointer) except -1 nogil:
    cdef Search* search = <Search*>pointer
    return mark_candidates(&search.mask, &search.grid, &search.candidate)


cdef int _choose_neighbors(Search* search, int own) except -1 nogil:
    """Blockers may cover a probe that touches this atom. Partners, among them, may share a facet with it."""
    cdef Grid* grid = &search.grid
    cdef double radius = grid.atoms[own].radius, limit = overlap_distance(grid, own), touching
    cdef const Sphere* other
    cdef size_t k
    search.near.clear()
    search.blockers.clear()
    search.partners.clear()
    append_neighbors(grid, own, 0, limit, &search.near)
    cdef bint prune = search.near.size() > PRUNE_ABOVE
    if prune:
        build_cell(&search.cell, grid, own)
        # The margins here are a thousand times the error of a cell's corners.
        if search.cell.extent < radius - COINCIDENT:
            return 0
    for k in range(search.near.size()):
        other = &search.near[k]
        touching = (radius + other.radius) * (1 + COINCIDENT)
        if dot(other.at, other.at) > touching * touching:
            continue
        if prune and deepest(&search.cell.shape, other.at, 0.5 * other.level) < -COINCIDENT:
            continue
        if search.candidate[other.slot] and grid.rows[other.slot] > grid.rows[own]:
            search.partners.push_back(search.blockers.size())
        search.blockers.push_back(other[0])
    return 0


cdef int _search_around(Search* search, int own) except -1 nogil:
    _choose_neighbors(search, own)
    cdef double radius = search.grid.atoms[own].radius
    cdef const Sphere* u
    cdef const Sphere* v
    cdef Triple triple
    cdef size_t i, j
    cdef int side
    for i in range(search.partners.size()):
        u = &search.blockers[search.partners[i]]
        for j in range(i):
            v = &search.blockers[search.partners[j]]
            triple = triple_of(radius, u, v)
            if triple.height2 < -SIGN_FILTER or not spheres_meet(&triple, radius, u, v):
                continue
            for side in range(-1, 2, 2):
                if _is_free(search, radius, &triple, u, v, side):
                    search.facets.push_back(search.grid.rows[own])
                    search.facets.push_back(search.grid.rows[u.slot if side > 0 else v.slot])
                    search.facets.push_back(search.grid.rows[v.slot if side > 0 else u.slot])
    return 0


cdef inline bint _is_free(
    const Search* search, double radius, const Triple* triple, const Sphere* u, const Sphere* v, int side
) noexcept nogil:
    cdef Vec probe = along(triple.center, side * sqrt(max(triple.height2, 0.0)), triple.normal)
    cdef double margin = cover_margin(triple), depth
    cdef const Sphere* w
    cdef size_t k
    cdef int doubtful = 0
    for k in range(search.blockers.size()):
        w = &search.blockers[k]
        depth = dot(w.at, probe) - w.level * triple.normal2
        if depth > margin:
            return False
        doubtful += depth >= -margin
    # The facet's own two atoms are always in doubt.
    if doubtful > 2:
        for k in range(search.blockers.size()):
            w = &search.blockers[k]
            if w != u and w != v and dot(w.at, probe) - w.level * triple.normal2 >= -margin:
                if covers_exactly(radius, u, v, side, w):
                    return False
    return True


def fills_space(const double[:, ::1] points, const double[:] radii, Py_ssize_t row, double largest_radius):
    """Whether the sphere in the given row holds its atom's whole cell."""
    cdef unique_ptr[Search] holder = make_unique[Search]()
    cdef Search* search = holder.get()
    cdef Grid* grid = &search.grid
    cdef Vec gap
    cdef Py_ssize_t other
    start_tiles(grid, 0, 0, largest_radius, PAIR_REACH * largest_radius)
    grid.waiting[0].home.push_back(row)
    for other in range(points.shape[0]):
        gap = minus(row_of(points, other), row_of(points, row))
        if other != row and dot(gap, gap) < 4 * largest_radius * largest_radius:
            grid.waiting[0].margin.push_back(other)
    next_tile(grid, points, radii)
    start_cells(&search.cell, grid)
    build_cell(&search.cell, grid, grid.home[0])
    return search.cell.extent < radii[row] * (1 + 1e-6)
