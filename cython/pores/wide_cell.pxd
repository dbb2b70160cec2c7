"""A power cell that may reach far into a pore.

Searching shell by shell would list every atom within twice the cell's extent, a thousand of them in a framework.
Here only the nearest atoms are taken that way. Each corner is then tested against the atoms around the corner itself,
and there are few of those, since a true corner is the center of an empty ball.
"""

from libc.math cimport INFINITY, sqrt
from common.tolerances cimport GRAZING
from common.vectors cimport Vec, dot, norm, plus, times
from geometry.polytope cimport Face, clip_by_all, corner, farthest2
from geometry.power_cell cimport Cell, build_cell_within
from geometry.predicates cimport Sphere, depth_scale
from neighbors.neighbor_grid cimport Grid, find_slots, sphere_from


cdef inline int build_wide_cell(
    Cell* cell, Grid* grid, int own, double radius, double largest_radius, double nearby, double unchecked
) except -1 nogil:
    """The cell among all atoms of the tile, within `radius`. Corners nearer than `unchecked` may be false."""
    cdef double excess = largest_radius ** 2 - grid.atoms[own].radius ** 2, tile_reach = grid.reach, distance, way
    cdef int index, checked_faces = 0
    cdef Vec at
    # The search by shells stops at the grid's reach.
    grid.reach = nearby
    build_cell_within(cell, grid, own, radius, largest_radius, GRAZING)
    grid.reach = tile_reach
    while checked_faces < <int>cell.shape.faces.size():
        cell.planes.clear()
        for index in range(cell.shape.count):
            if _newest_face(cell, index) < checked_faces:
                continue
            at = corner(&cell.shape, index)
            distance = norm(at)
            if distance < unchecked or distance + sqrt(dot(at, at) + excess) <= cell.searched or _is_doomed(cell, at):
                continue
            # A far corner is probably false, and its ball full of atoms. Smaller balls on the way there hold fewer.
            way = nearby if distance > 0.75 * radius else distance
            while not _adds_plane(cell, grid, own, at, way / distance if way < distance else 1, excess):
                if way >= distance:
                    break
                way *= 1.4
        checked_faces = cell.shape.faces.size()
        if not cell.planes.empty():
            clip_by_all(&cell.shape, cell.planes.data(), cell.planes.size(), GRAZING, cell.avx512)
    cell.extent = sqrt(farthest2(&cell.shape))
    return 0


cdef inline int _newest_face(const Cell* cell, int index) noexcept nogil:
    return max(cell.shape.face[4 * index], cell.shape.face[4 * index + 1], cell.shape.face[4 * index + 2])


cdef inline bint _is_doomed(const Cell* cell, Vec at) noexcept nogil:
    cdef size_t k
    for k in range(cell.planes.size()):
        if dot(cell.planes[k].normal, at) - cell.planes[k].offset > 2 * GRAZING:
            return True
    return False


cdef inline bint _adds_plane(Cell* cell, Grid* grid, int own, Vec at, double share, double excess) except -1 nogil:
    """Of the planes that cut off the corner within that share of the way, the first is a face of the finished cell."""
    cdef Vec center = times(share, at)
    cdef Sphere other, first
    cdef double depth, ratio, least = INFINITY
    cdef int k
    for k in range(find_slots(grid, plus(grid.atoms[own].at, center), -1, sqrt(dot(center, center) + excess))):
        other = sphere_from(grid, own, grid.found[k])
        depth = dot(other.at, at) - 0.5 * other.level
        if depth > 0 and depth * depth_scale(&other) > 2 * GRAZING:
            ratio = other.level / depth
            if ratio < least:
                first, least = other, ratio
    if least < INFINITY:
        depth = depth_scale(&first)
        cell.planes.push_back(Face(times(depth, first.at), 0.5 * depth * first.level, cell.near.size()))
        cell.near.push_back(first)
    return least < INFINITY
