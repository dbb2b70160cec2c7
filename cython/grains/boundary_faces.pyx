"""The cell faces between atoms of different labels, and where the surface's facets cut them.

Cells are power cells, with radii that include the probe. A face belongs to the atom with the lower label.
The cells are shifted a little against the facets, so that no corner of a perfect lattice's cells lies in one.
"""

import numpy as np

from libc.stdint cimport int64_t
from libcpp.memory cimport make_unique, unique_ptr
from libcpp.vector cimport vector
from common.arrays cimport float_array, int_array, push_vec
from common.tolerances cimport GRAZING, PAIR_REACH, WELD
from common.vectors cimport Vec, along, askew, cross, dot, minus, plus, row_of, times, unit, vec
from geometry.polytope cimport WALL, Polytope, corner, turn
from geometry.power_cell cimport Cell, build_cell_within, start_cells
from geometry.predicates cimport Sphere, sphere_between, stable_position
from neighbors.neighbor_grid cimport Grid, find_slots, next_tile, overlap_distance, start_tiles


cdef cppclass Work:
    Grid grid
    Cell cell
    vector[char] seen
    vector[int] atoms, starts
    vector[double] corners, landmarks


def find_faces(
    const double[:, ::1] points,
    const double[:] radii,
    int owned,
    double largest_radius,
    const int64_t[::1] labels,
    const unsigned char[::1] near_surface,
    const int[::1] first_entry,
    const int[::1] ring_atom,
    const int[::1] next_atom,
    double shift,
    double slack,
):
    """The faces of owned atoms that have a higher label beyond them, anticlockwise seen from there.

    Returns each face's two rows, the start of its corners, the corners, and a landmark: a point of the cell and 1 if it
    is in the core or 0 if it is not. Then the label of the shifted cell that each flagged atom's center is in.

    Row i has the facets (i, ring_atom[k], next_atom[k]) for k in first_entry[i]:first_entry[i + 1]. A plane that
    cuts a cell no deeper than `slack` is left out.
    """
    center_labels = np.array(labels[:owned])
    cdef int64_t[::1] center_label = center_labels
    cdef unique_ptr[Work] holder = make_unique[Work]()
    cdef Work* work = holder.get()
    cdef Grid* grid = &work.grid
    cdef int slot, row, k, other
    cdef int64_t highest
    cdef double least, level
    cdef bint is_exposed
    cdef Vec gap, landmark
    with nogil:
        work.starts.push_back(0)
        start_tiles(grid, owned, points.shape[0], largest_radius, PAIR_REACH * largest_radius)
        start_cells(&work.cell, grid)
        while next_tile(grid, points, radii):
            for slot in grid.home:
                row = grid.rows[slot]
                highest, least = labels[row], 0
                for k in range(find_slots(grid, grid.atoms[slot].at, 0, overlap_distance(grid, slot))):
                    other = grid.rows[grid.found[k]]
                    highest = max(highest, labels[other])
                    if near_surface[row]:
                        gap = minus(row_of(points, other), row_of(points, row))
                        level = dot(gap, gap) + radii[row] * radii[row] - radii[other] * radii[other]
                        level += 2 * shift * dot(gap, askew())
                        if level < least:
                            least, center_label[row] = level, labels[other]
                if highest > labels[row]:
                    build_cell_within(&work.cell, grid, slot, radii[row], largest_radius, max(slack, GRAZING))
                    is_exposed = work.cell.extent > radii[row]
                    landmark = _farthest_corner(&work.cell.shape) if is_exposed else vec(0, 0, 0)
                    # Whether a probe just fits a corner is decided exactly, and only the facets know how.
                    if abs(work.cell.extent - radii[row]) < WELD:
                        is_exposed = first_entry[row] < first_entry[row + 1]
                        landmark = _before_facets(points, radii, row, first_entry, ring_atom, next_atom)
                    _collect_faces(work, slot, labels, shift, landmark, is_exposed)
    faces = int_array(work.atoms).reshape(-1, 2), int_array(work.starts), float_array(work.corners).reshape(-1, 3)
    return *faces, float_array(work.landmarks).reshape(-1, 4), center_labels


cdef inline Vec _farthest_corner(const Polytope* shape) noexcept nogil:
    cdef Vec farthest = vec(0, 0, 0)
    cdef int index
    for index in range(shape.count):
        if dot(corner(shape, index), corner(shape, index)) > dot(farthest, farthest):
            farthest = corner(shape, index)
    return farthest


cdef inline Vec _before_facets(
    const double[:, ::1] points, const double[:] radii, int row, const int[::1] first_entry,
    const int[::1] ring_atom, const int[::1] next_atom,
) noexcept nogil:
    """The middle of the highest tetrahedron between one of the atom's facets and its probe, or else the atom."""
    cdef Vec probe, middle = vec(0, 0, 0)
    cdef double height, highest = -1
    cdef Sphere u, v
    cdef int k
    for k in range(first_entry[row], first_entry[row + 1]):
        u, v = sphere_between(points, radii, row, ring_atom[k]), sphere_between(points, radii, row, next_atom[k])
        probe = stable_position(radii[row], &u, &v)
        height = dot(probe, unit(cross(u.at, v.at)))
        if height > highest:
            highest, middle = height, times(0.25, plus(probe, plus(u.at, v.at)))
    return middle


cdef int _collect_faces(
    Work* work, int slot, const int64_t[::1] labels, double shift, Vec landmark, bint is_exposed
) except -1 nogil:
    cdef const Polytope* shape = &work.cell.shape
    cdef Vec center = along(work.grid.atoms[slot].at, shift, askew())
    cdef int index, first, h, neighbor, other, row = work.grid.rows[slot]
    work.seen.assign(4 * shape.count, False)
    for index in range(shape.count):
        for first in range(4 * index, 4 * index + 3):
            neighbor = shape.faces[shape.face[first]].neighbor
            if work.seen[first] or neighbor == WALL:
                continue
            other = work.grid.rows[work.cell.near[neighbor].slot]
            if labels[other] <= labels[row]:
                continue
            h = first
            while not work.seen[h]:
                work.seen[h] = True
                push_vec(&work.corners, plus(center, corner(shape, h >> 2)))
                h = turn(shape.twin[h])
            work.starts.push_back(work.corners.size() // 3)
            work.atoms.push_back(row)
            work.atoms.push_back(other)
            push_vec(&work.landmarks, plus(center, landmark))
            work.landmarks.push_back(not is_exposed)
    return 0


cdef struct Chord:
    # Where a plane cuts a convex polygon. An end's place is its edge's number plus how far along that it is.
    Vec ends[2]
    double places[2]


cdef inline bint _chord(
    const Vec* corners, int count, Vec normal, Vec on_plane, Vec direction, Chord* found
) noexcept nogil:
    """The ends come in the order of `direction`."""
    cdef double start, end = dot(normal, minus(corners[0], on_plane))
    cdef int k, side, crossings = 0
    cdef Vec at
    for k in range(count):
        start, end = end, dot(normal, minus(corners[(k + 1) % count], on_plane))
        if (start > 0) != (end > 0):
            at = along(corners[k], start / (start - end), minus(corners[(k + 1) % count], corners[k]))
            for side in range(2):
                if crossings == 0 or (dot(direction, minus(at, found.ends[side])) > 0) == side:
                    found.ends[side], found.places[side] = at, k + 0.5 + 0.499 * (start + end) / (start - end)
            crossings += 1
    return crossings > 0


cdef inline int _entries(const Vec* facet, Vec normal, Vec start, Vec end) noexcept nogil:
    """1 if the path from start to end enters the core through the facet, -1 if it leaves, and else 0."""
    cdef bint starts_out = dot(normal, minus(start, facet[0])) > 0
    cdef int k
    if starts_out == (dot(normal, minus(end, facet[0])) > 0):
        return 0
    for k in range(3):
        if (dot(minus(start, end), cross(minus(facet[k], end), minus(facet[(k + 1) % 3], end))) > 0) != starts_out:
            return 0
    return 1 if starts_out else -1


def cut_faces(
    const double[:, ::1] points,
    const double[:] radii,
    double largest_radius,
    const double[:, ::1] normals,
    const int[::1] starts,
    const double[:, ::1] corners,
    const double[:, ::1] landmarks,
    const double[:, :, ::1] facets,
):
    """`points` are the faces' atoms and then the facets' centroids.

    Returns whether each face's first corner is in the core; and for each cut its face and facet, its two ends with the
    core on the left, and the places of those on the face's outline and then on the facet's, or -1.
    """
    cdef int face, facet, slot, k, side, faces = normals.shape[0]
    insides = np.empty(faces, np.int64)
    cdef int64_t[::1] inside = insides
    cdef Grid grid
    cdef vector[int] pairs
    cdef vector[double] ends, places
    cdef const Vec* outline
    cdef const Vec* triangle
    cdef Vec across, outward, direction
    cdef Chord of_face, of_facet
    cdef bint on_face[2]
    cdef Vec kept[2]
    with nogil:
        start_tiles(&grid, faces, points.shape[0], largest_radius, 2.4 * largest_radius)
        while next_tile(&grid, points, radii):
            for slot in grid.home:
                face = grid.rows[slot]
                outline, across = <const Vec*>&corners[starts[face], 0], row_of(normals, face)
                inside[face] = <int>landmarks[face, 3]
                # A facet's corners are within 4/3 of a sphere's radius of its centroid.
                for k in range(find_slots(&grid, grid.atoms[slot].at, -1, 2.34 * largest_radius)):
                    facet = grid.rows[grid.found[k]] - faces
                    if facet < 0:
                        continue
                    triangle = <const Vec*>&facets[facet, 0, 0]
                    outward = cross(minus(triangle[1], triangle[0]), minus(triangle[2], triangle[0]))
                    inside[face] += _entries(triangle, outward, row_of(landmarks, face), outline[0])
                    direction = cross(across, outward)
                    if not _chord(triangle, 3, across, outline[0], direction, &of_facet):
                        continue
                    if not _chord(outline, starts[face + 1] - starts[face], outward, triangle[0], direction, &of_face):
                        continue
                    for side in range(2):
                        on_face[side] = (dot(direction, minus(of_face.ends[side], of_facet.ends[side])) > 0) != side
                        kept[side] = of_face.ends[side] if on_face[side] else of_facet.ends[side]
                    if dot(direction, minus(kept[1], kept[0])) < 0:
                        continue
                    pairs.push_back(face)
                    pairs.push_back(facet)
                    for side in range(2):
                        push_vec(&ends, kept[side])
                        places.push_back(of_face.places[side] if on_face[side] else -1)
                        places.push_back(-1 if on_face[side] else of_facet.places[side])
    cuts = int_array(pairs).reshape(-1, 2), float_array(ends).reshape(-1, 2, 3), float_array(places).reshape(-1, 2, 2)
    return insides > 0, *cuts
