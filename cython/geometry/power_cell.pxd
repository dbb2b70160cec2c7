"""An atom's power cell, right wherever it lies within a given sphere about the atom.

A cube around the sphere is cut by the plane 2 u.x = level of each neighbor u, nearest first. The search widens until
no farther atom can reach a corner. Faces that are left of the cube are WALL, and lie outside the sphere.
"""

from libc.math cimport sqrt
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector
from common.dispatch cimport vector_level
from common.tolerances cimport CUBE_AROUND_BALL, GRAZING
from common.vectors cimport dot, times, vec
from geometry.polytope cimport Face, Polytope, clip_by_all, farthest2, make_cube
from geometry.predicates cimport Sphere, depth_scale
from neighbors.neighbor_grid cimport Grid, append_neighbors, overlap_distance


cdef cppclass Cell:
    Polytope shape  # around the atom; a face's neighbor is its place in `near`
    vector[Sphere] near
    double searched  # `near` holds every atom within this distance
    double extent  # the distance of the farthest corner
    double usual  # the search distance that has been enough lately
    vector[int] order
    vector[Face] planes
    bint avx512
    const unsigned char* bounds  # whether the atom in each row bounds other cells; NULL if all do


cdef inline void start_cells(Cell* cell, const Grid* grid) noexcept nogil:
    cell.usual = grid.largest_radius
    cell.avx512 = vector_level() == 2
    cell.bounds = NULL


cdef inline bint _nearer(const Sphere& a, const Sphere& b) noexcept nogil:
    return a.level < b.level


cdef inline int _order_nearest_first(Cell* cell, int start) except -1 nogil:
    cdef int i, j, rank, count = cell.near.size() - start
    cell.order.resize(count)
    if count > 64:
        sort(cell.near.begin() + start, cell.near.end(), _nearer)
        for i in range(count):
            cell.order[i] = start + i
        return 0
    # Counting has no branch to mispredict. The low bits of a key hold its place, so no two are equal.
    cdef int keys[64]
    cdef int padded = (count + 7) & ~7
    for i in range(count):
        keys[i] = <int>((cell.near[start + i].level + 1) * 1e6) << 6 | i
    for i in range(count, padded):
        keys[i] = 0x7fffffff
    for i in range(count):
        rank = 0
        for j in range(padded):
            rank += keys[j] < keys[i]
        cell.order[rank] = start + i
    return 0


cdef inline int search_to(Cell* cell, Grid* grid, int own, double distance) except -1 nogil:
    if distance > cell.searched:
        append_neighbors(grid, own, cell.searched, distance, &cell.near)
        cell.searched = distance
    return 0


cdef inline int build_cell(Cell* cell, Grid* grid, int own) except -1 nogil:
    """The cell within the atom's own sphere."""
    return _grow(cell, grid, own, grid.atoms[own].radius, grid.largest_radius, overlap_distance(grid, own), GRAZING)


cdef inline int build_cell_within(
    Cell* cell, Grid* grid, int own, double radius, double largest_radius, double slack
) except -1 nogil:
    """The cell within `radius`. The grid's reach must cover every atom that can cut that sphere."""
    return _grow(cell, grid, own, radius, largest_radius, grid.reach, slack)


cdef inline int _grow(
    Cell* cell, Grid* grid, int own, double radius, double largest_radius, double limit, double slack
) except -1 nogil:
    cdef double excess = largest_radius ** 2 - grid.atoms[own].radius ** 2, distance = min(cell.usual, limit), needed
    cdef double extent2 = 4 * radius * radius, scale
    cdef const Sphere* other
    cdef size_t k
    cdef int start, count
    make_cube(&cell.shape, vec(0, 0, 0), CUBE_AROUND_BALL * radius)
    cell.near.clear()
    cell.searched = 0
    while True:
        start = cell.near.size()
        search_to(cell, grid, own, distance)
        _order_nearest_first(cell, start)
        cell.planes.resize(max(cell.planes.size(), cell.order.size()))
        count = 0
        for k in range(cell.order.size()):
            other = &cell.near[cell.order[k]]
            scale = depth_scale(other)
            cell.planes[count] = Face(times(scale, other.at), 0.5 * scale * other.level, cell.order[k])
            count += (other.level * abs(other.level) <= 4 * extent2 * dot(other.at, other.at)) & (
                cell.bounds == NULL or cell.bounds[grid.rows[other.slot]] != 0
            )
        clip_by_all(&cell.shape, cell.planes.data(), count, slack, cell.avx512)
        extent2 = farthest2(&cell.shape)
        # An atom at distance d has its plane at least (d^2 - excess) / 2d away.
        needed = min(sqrt(extent2) + sqrt(extent2 + excess), limit)
        if needed <= cell.searched:
            break
        distance = min(needed, 1.6 * distance)
    cell.extent = sqrt(extent2)
    if cell.extent < radius:
        cell.usual += 0.05 * (1.04 * needed - cell.usual)
    return 0
