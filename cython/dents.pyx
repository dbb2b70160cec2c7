"""Low probes: those closer to their facet than their own radius, which dent the core and may meet each other."""

from arrays cimport float_array, int_array
from libc.math cimport ldexp, rint
from libcpp.vector cimport vector
from neighbours cimport Grid, find_slots, next_tile, start_tiles
from signs cimport Sphere, sphere_between, stable_position
from tolerances cimport BISECTOR_BIAS, GRID_BITS, SAME_PROBE
from vectors cimport Vec, cross, dot, minus, norm, plus, precedes, row_of, times, unit, vec


cdef inline int _push(vector[double]* values, Vec a) except -1 nogil:
    values.push_back(a.x)
    values.push_back(a.y)
    values.push_back(a.z)
    return 0


def find_low_probes(
    const double[:, ::1] points,
    const double[::1] radii,
    const int[::1] node_atom,
    const int[::1] ring_start,
    const int[::1] ring_atom,
    double probe,
):
    """The low probes whose facet's first atom is owned, in order of that atom's row.

    Returns their facets, and their centres as a grid point and a remainder, so that periodic images are exact.
    """
    cdef vector[int] facets
    cdef vector[double] rounded, remainders
    cdef double steps = ldexp(1, GRID_BITS)
    cdef int node, entry, atom, first, second
    cdef Sphere u, v
    cdef Vec centre, near
    with nogil:
        for node in range(node_atom.shape[0]):
            atom, first = node_atom[node], ring_atom[ring_start[node + 1] - 1]
            for entry in range(ring_start[node], ring_start[node + 1]):
                second = ring_atom[entry]
                u, v = sphere_between(points, radii, atom, first), sphere_between(points, radii, atom, second)
                if precedes(vec(0, 0, 0), u.at) and precedes(vec(0, 0, 0), v.at):
                    centre = stable_position(radii[atom], &u, &v)
                    if dot(centre, unit(cross(u.at, v.at))) < probe:
                        near = times(1 / steps, vec(rint(centre.x * steps), rint(centre.y * steps), rint(centre.z * steps)))
                        _push(&rounded, plus(row_of(points, atom), near))
                        _push(&remainders, minus(centre, near))
                        facets.push_back(atom)
                        facets.push_back(first)
                        facets.push_back(second)
                first = second
    return int_array(facets).reshape(-1, 3), float_array(rounded).reshape(-1, 3), float_array(remainders).reshape(-1, 3)


def find_bisectors(
    const double[:, ::1] centres, const double[:, ::1] remainders, const double[::1] radii, int owned, double probe
):
    """For each owned probe, the planes halfway to those that overlap it.

    Returns each probe's (start, end) in the planes, and the planes as a normal and a distance from the probe.
    """
    cdef Grid grid
    cdef vector[int] spans
    cdef vector[double] planes
    cdef int k, row, other
    cdef size_t slot
    cdef double bias
    cdef Vec gap
    with nogil:
        spans.resize(2 * owned)
        start_tiles(&grid, owned, centres.shape[0], probe, 2.001 * probe)
        while next_tile(&grid, centres, radii):
            for slot in range(grid.atoms.size()):
                if not grid.at_home[slot]:
                    continue
                row = grid.rows[slot]
                spans[2 * row] = planes.size() // 4
                for k in range(find_slots(&grid, grid.atoms[slot].at, -1, 2 * probe)):
                    other = grid.rows[grid.found[k]]
                    gap = minus(row_of(centres, other), row_of(centres, row))
                    gap = plus(gap, minus(row_of(remainders, other), row_of(remainders, row)))
                    if norm(gap) > SAME_PROBE:
                        bias = BISECTOR_BIAS if dot(gap, vec(0.5377, 0.3188, 0.8622)) > 0 else -BISECTOR_BIAS
                        _push(&planes, unit(gap))
                        planes.push_back(0.5 * norm(gap) + bias)
                spans[2 * row + 1] = planes.size() // 4
    return int_array(spans).reshape(-1, 2), float_array(planes).reshape(-1, 4)
