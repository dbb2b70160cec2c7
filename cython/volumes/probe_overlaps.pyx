"""Low probes: those closer to their facet than their own radius, which reach into the core and may meet each other.

A center is a point of the binary grid plus a remainder, so the vector between two is the same in every periodic
image. Probe i overlaps others[spans[i, 0]:spans[i, 1]]. This replaces the averaging in section 5 of Yu and Cui.
"""

import numpy as np

from libc.math cimport ldexp, rint
from libcpp.vector cimport vector
from common.arrays cimport float_array, int_array, push_vec
from common.tolerances cimport GRID_BITS, PAIR_REACH, SAME_PROBE
from common.vectors cimport Vec, askew, cross, dot, minus, norm, plus, precedes, row_of, set_row, times, unit, vec
from geometry.predicates cimport Sphere, sphere_between, stable_position
from neighbors.neighbor_grid cimport Grid, find_slots, next_tile, start_tiles


def find_low_probes(
    const double[:, ::1] points,
    const double[:] radii,
    const int[::1] node_atom,
    const int[::1] ring_start,
    const int[::1] ring_atom,
    double probe,
):
    """The low probes whose facet's first atom is owned, in order of that atom's row.

    Returns their facets, and their centers as a grid point and a remainder, so that periodic images are exact.
    """
    cdef vector[int] facets
    cdef vector[double] rounded, rest
    cdef double steps = ldexp(1, GRID_BITS)
    cdef int node, entry, atom, first, second
    cdef Sphere u, v
    cdef Vec center, near
    with nogil:
        for node in range(node_atom.shape[0]):
            atom, first = node_atom[node], ring_atom[ring_start[node + 1] - 1]
            for entry in range(ring_start[node], ring_start[node + 1]):
                second = ring_atom[entry]
                u, v = sphere_between(points, radii, atom, first), sphere_between(points, radii, atom, second)
                if precedes(vec(0, 0, 0), u.at) and precedes(vec(0, 0, 0), v.at):
                    center = stable_position(radii[atom], &u, &v)
                    if dot(center, unit(cross(u.at, v.at))) < probe:
                        near = times(steps, center)
                        near = times(1 / steps, vec(rint(near.x), rint(near.y), rint(near.z)))
                        push_vec(&rounded, plus(row_of(points, atom), near))
                        push_vec(&rest, minus(center, near))
                        facets.push_back(atom)
                        facets.push_back(first)
                        facets.push_back(second)
                first = second
    return int_array(facets).reshape(-1, 3), float_array(rounded).reshape(-1, 3), float_array(rest).reshape(-1, 3)


def find_overlaps(const double[:, ::1] centers, const double[:] radii, int owned, double probe):
    """Each owned probe's (start, end) in a list of the probes that overlap it, itself included, and that list."""
    cdef Grid grid
    cdef vector[int] spans, others
    cdef int slot, k
    with nogil:
        spans.resize(2 * owned)
        start_tiles(&grid, owned, centers.shape[0], probe, PAIR_REACH * probe)
        while next_tile(&grid, centers, radii):
            for slot in grid.home:
                spans[2 * grid.rows[slot]] = others.size()
                for k in range(find_slots(&grid, grid.atoms[slot].at, -1, 2 * probe)):
                    others.push_back(grid.rows[grid.found[k]])
                spans[2 * grid.rows[slot] + 1] = others.size()
    return int_array(spans).reshape(-1, 2), int_array(others)


cdef inline Vec _gap(const double[:, ::1] centers, const double[:, ::1] remainders, int row, int other) noexcept nogil:
    return plus(
        minus(row_of(centers, other), row_of(centers, row)), minus(row_of(remainders, other), row_of(remainders, row))
    )


def merge_probes(
    const double[:, ::1] centers, const double[:, ::1] remainders, const int[:, ::1] spans, const int[::1] others
):
    """The nudge that takes each owned probe to the first of those that nearly coincide with it."""
    cdef vector[double] nudges
    cdef Vec gap, nudge
    cdef int row, k
    with nogil:
        for row in range(spans.shape[0]):
            nudge = vec(0, 0, 0)
            for k in range(spans[row, 0], spans[row, 1]):
                gap = _gap(centers, remainders, row, others[k])
                if norm(gap) < SAME_PROBE and dot(gap, askew()) < dot(nudge, askew()):
                    nudge = gap
            push_vec(&nudges, nudge)
    return float_array(nudges).reshape(-1, 3)


def find_gaps(
    const double[:, ::1] centers, const double[:, ::1] remainders, const int[:, ::1] spans, const int[::1] others
):
    """The vector to each listed probe, or zero for one that has been merged with the probe in hand."""
    gaps = np.zeros((others.shape[0], 3))
    cdef double[:, ::1] out = gaps
    cdef Vec gap
    cdef int row, k
    with nogil:
        for row in range(spans.shape[0]):
            for k in range(spans[row, 0], spans[row, 1]):
                gap = _gap(centers, remainders, row, others[k])
                if norm(gap) > 0.1 * SAME_PROBE:
                    set_row(out, k, gap)
    return gaps
