"""Pairs tetrahedra across their faces, and walks the pieces that they are merged into.

`rows` are as dual_tetrahedra.pyx lists them, and a rank has all the tetrahedra around each of its own atoms.
across[t, k] is the tetrahedron behind the face opposite rows[t, k]. piece[t] numbers the simplex that t is part of.
A tetrahedron whose lister bounds no cell overlaps others, and counts for the lister alone.
"""

import numpy as np

from libc.limits cimport INT_MAX
from libc.math cimport NAN, isnan
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libcpp.vector cimport vector
from common.arrays cimport int_array
from common.union_find cimport find_root
from common.vectors cimport Vec, minus, norm, plus, row_of, set_row, times, vec

cdef enum:
    NOTHING = -1  # behind a face
    UNKNOWN = -2  # the face has no atom of this rank, or belongs to no cell


cdef struct Variety:
    # Tells whether more than two different numbers were seen, without a branch.
    int least, most, many


cdef struct HalfFace:
    int second, third, place  # two of its rows, and 4 t + k


cdef inline void _see(Variety* seen, int number) noexcept nogil:
    seen.many |= (seen.least < seen.most) & (number != seen.least) & (number != seen.most)
    seen.least, seen.most = min(seen.least, number), max(seen.most, number)


cdef inline void _unite(int[::1] parent, int a, int b) noexcept nogil:
    a, b = find_root(parent, a), find_root(parent, b)
    parent[max(a, b)] = min(a, b)


cdef inline bint _overlaps(const uint8_t[::1] bounds, int lister) noexcept nogil:
    return bounds.shape[0] and not bounds[lister]


cdef inline double _majority(double a, double b, double c) noexcept nogil:
    """The middle of three thresholds, or the least if a cell is open and so has NaN. Negative if all are."""
    cdef double least = -1, value
    if not isnan(a + b + c):
        return max(min(a, b), min(max(a, b), c))
    for value in (a, b, c):
        if not isnan(value) and (least < 0 or value < least):
            least = value
    return least


def keep_closed(int[:, ::1] rows, double[:, ::1] corners, const double[::1] threshold, const uint8_t[::1] bounds):
    """Move the tetrahedra that have a closed cell to the front, and count them."""
    cdef Py_ssize_t t, count = 0
    cdef int k
    cdef bint closed
    with nogil:
        for t in range(rows.shape[0]):
            closed = False
            for k in range(1 if _overlaps(bounds, rows[t, 0]) else 4):
                closed |= not isnan(threshold[rows[t, k]])
            for k in range(4):
                rows[count, k] = rows[t, k]
            set_row(corners, count, row_of(corners, t))
            count += closed
    return count


def list_stars(const int[:, ::1] rows, int owned, const uint8_t[::1] bounds, int[::1] star):
    """Returns `start`, so that the tetrahedra around owned row a are star[start[a]:start[a + 1]]."""
    starts = np.zeros(owned + 2, np.int64)
    cdef int64_t[::1] start = starts
    cdef Py_ssize_t t
    cdef int k, row
    with nogil:
        for t in range(rows.shape[0]):
            for k in range(1 if _overlaps(bounds, rows[t, 0]) else 4):
                if rows[t, k] < owned:
                    start[rows[t, k] + 2] += 1
        for row in range(owned):
            start[row + 2] += start[row + 1]
        for t in range(rows.shape[0]):
            for k in range(1 if _overlaps(bounds, rows[t, 0]) else 4):
                row = rows[t, k]
                if row < owned:
                    star[start[row + 1]] = t
                    start[row + 1] += 1
    return starts[:owned + 1]


def pair_faces(
    const int[::1] order, const int64_t[::1] start, const int[::1] star, const int[:, ::1] rows,
    const double[:, ::1] corners, const double[:, ::1] points, const double[::1] threshold, const uint8_t[::1] bounds,
    int[::1] parent,
):
    """Returns `across`, and unites the tetrahedra at the ends of short edges. None if two cells disagree on a face."""
    result = np.full((rows.shape[0], 4), UNKNOWN, np.int32)
    cdef int[:, ::1] across = result
    cdef vector[HalfFace] faces
    cdef vector[int] table
    cdef HalfFace face
    cdef const int* r
    cdef Py_ssize_t i, j
    cdef int a, t, u, n, count, bits, other
    cdef uint32_t slot
    cdef double limit
    cdef Vec edge
    cdef bint torn = False, alone
    with nogil:
        for i in range(order.shape[0]):
            # Each face is paired at its first row.
            a, count = order[i], 0
            alone = _overlaps(bounds, a)
            faces.resize(max(faces.size(), <size_t>(3 * (start[a + 1] - start[a]))))
            for j in range(start[a], start[a + 1]):
                t = star[j]
                r = &rows[t, 0]
                faces[count] = HalfFace(r[2], r[3], 4 * t + (r[0] == a))
                faces[count + 1], faces[count + 2] = HalfFace(r[1], r[3], 4 * t + 2), HalfFace(r[1], r[2], 4 * t + 3)
                count += 3 * (r[0] == a) + (r[1] == a)
            bits = 6
            while 1 << bits < 4 * count:
                bits += 1
            table.assign(1 << bits, -1)
            for n in range(count):
                face = faces[n]
                slot = (face.second * 0x9E3779B1U + face.third * 0x85EBCA77U) * 0xC2B2AE3DU & 0xFFFFFFFFU
                slot >>= 32 - bits
                other = table[slot]
                while other >= 0 and (faces[other].second != face.second or faces[other].third != face.third):
                    slot = (slot + 1) & ((1 << bits) - 1)
                    other = table[slot]
                t = face.place >> 2
                if other < 0:
                    table[slot], across[t, face.place & 3] = n, NOTHING
                    continue
                other = faces[other].place
                u = other >> 2
                torn |= across[u, other & 3] != NOTHING
                across[t, face.place & 3], across[u, other & 3] = u, t
                limit = _majority(threshold[a], threshold[face.second], threshold[face.third])
                edge = minus(row_of(points, rows[t, 0]), row_of(points, rows[u, 0]))
                if norm(plus(edge, minus(row_of(corners, t), row_of(corners, u)))) < (threshold[a] if alone else limit):
                    _unite(parent, t, u)
            for n in range(count):
                face = faces[n]
                if across[face.place >> 2, face.place & 3] == NOTHING:
                    torn |= _majority(threshold[a], threshold[face.second], threshold[face.third]) >= 0
    return None if torn else result


def unite(int[::1] parent, const int[:, ::1] pairs):
    cdef Py_ssize_t k
    with nogil:
        for k in range(pairs.shape[0]):
            _unite(parent, pairs[k, 0], pairs[k, 1])


def number_sets(const int[::1] parent):
    """The number of each item's set, from 0, and how many there are."""
    numbers = np.empty(parent.shape[0], np.int32)
    cdef int[::1] number = numbers
    cdef int item, count = 0
    with nogil:
        for item in range(parent.shape[0]):
            number[item] = count
            number[item] = number[parent[item]]
            count += parent[item] == item
    return numbers, count


def count_members(const int[::1] group, const int[::1] items, int count):
    """How many of the items each group has."""
    counts = np.zeros(count, np.int32)
    cdef int[::1] members = counts
    cdef Py_ssize_t k
    with nogil:
        for k in range(items.shape[0]):
            members[group[items[k]]] += 1
    return counts


def survey_pieces(const int[:, ::1] across, const int[::1] piece, int count):
    """Whether each piece has a face with nothing behind it, and whether it has more than two neighbors."""
    cuts, varied = np.zeros(count, np.uint8), np.empty(count, np.uint8)
    cdef uint8_t[::1] is_cut = cuts, has_many = varied
    cdef vector[Variety] seen
    cdef int t, k, u
    with nogil:
        seen.assign(count, Variety(INT_MAX, -1, 0))
        for t in range(across.shape[0]):
            for k in range(4):
                u = across[t, k]
                is_cut[piece[t]] |= u == NOTHING
                if u >= 0 and piece[u] != piece[t]:
                    _see(&seen[piece[t]], piece[u])
        for k in range(count):
            has_many[k] = seen[k].many
    return cuts.view(bool), varied.view(bool)


def list_links(const int[:, ::1] across, const int[::1] piece, const uint8_t[::1] chosen):
    """The pairs of tetrahedra across the faces that lead out of the chosen pieces."""
    cdef vector[int] pairs
    cdef int t, k, u
    with nogil:
        for t in range(across.shape[0]):
            for k in range(4 if chosen[piece[t]] else 0):
                u = across[t, k]
                if u >= 0 and piece[u] != piece[t]:
                    pairs.push_back(t)
                    pairs.push_back(u)
    return int_array(pairs).reshape(-1, 2)


def count_faces(
    const int[::1] order, const int64_t[::1] start, const int[::1] star, const int[:, ::1] rows, const int[::1] piece,
    int point_count,
):
    """Two cells keep their face while three simplices or more lie around the line between their atoms."""
    counts = np.zeros(start.shape[0] - 1, np.int64)
    cdef int64_t[::1] faces = counts
    cdef vector[Variety] seen
    cdef Variety blank = Variety(INT_MAX, -1, 0)
    cdef Py_ssize_t i, j
    cdef int a, k, total
    with nogil:
        seen.assign(point_count, blank)
        for i in range(order.shape[0]):
            a, total = order[i], 0
            for j in range(start[a], start[a + 1]):
                for k in range(4):
                    _see(&seen[rows[star[j], k]], piece[star[j]])
            seen[a] = blank
            for j in range(start[a], start[a + 1]):
                for k in range(4):
                    total += seen[rows[star[j], k]].many
                    seen[rows[star[j], k]] = blank
            faces[a] = total
    return counts


def unite_by_faces(const int[:, ::1] across, const int[::1] piece, const uint8_t[::1] chosen, int[::1] parent):
    """Unite the chosen pieces that share a face."""
    cdef int t, k, u
    with nogil:
        for t in range(across.shape[0]):
            for k in range(4 if chosen[piece[t]] else 0):
                u = across[t, k]
                if u > t and chosen[piece[u]]:
                    _unite(parent, piece[t], piece[u])


def unite_around_atoms(
    const int64_t[::1] start, const int[::1] star, const int[:, ::1] rows, const int[::1] piece,
    const uint8_t[::1] chosen, int point_count, bint by_edges, int[::1] parent,
):
    """Unite the chosen pieces that share an atom, or else an edge."""
    cdef vector[int] met_at, met
    cdef Py_ssize_t j
    cdef int a, b, k
    with nogil:
        met_at.assign(point_count, -1)
        met.resize(point_count)
        for a in range(start.shape[0] - 1):
            for j in range(start[a], start[a + 1]):
                for k in range(4 if chosen[piece[star[j]]] else 0):
                    b = rows[star[j], k]
                    if (b != a) != by_edges:
                        continue
                    if met_at[b] == a:
                        _unite(parent, met[b], piece[star[j]])
                    met_at[b], met[b] = a, piece[star[j]]


def list_atoms(
    const int[:, ::1] rows, const int[::1] piece, const uint8_t[::1] chosen, const int64_t[::1] ids,
    int64_t[::1] sizes, int64_t[::1] atoms,
):
    """Fill in the number of atoms in each chosen piece, and their rows in order of their IDs. Counts the latter."""
    cdef vector[int] last, before, met_in
    cdef int p, t, k, row
    cdef Py_ssize_t first, place, count = 0, listed = 0
    with nogil:
        last.assign(chosen.shape[0], -1)
        before.resize(rows.shape[0])
        met_in.assign(ids.shape[0], -1)
        for t in range(rows.shape[0]):
            before[t], last[piece[t]] = last[piece[t]], t
        for p in range(chosen.shape[0]):
            if not chosen[p]:
                continue
            t, first = last[p], count
            while t >= 0:
                for k in range(4):
                    row = rows[t, k]
                    if met_in[row] != p:
                        met_in[row], place, count = p, count, count + 1
                        while place > first and ids[atoms[place - 1]] > ids[row]:
                            atoms[place] = atoms[place - 1]
                            place -= 1
                        atoms[place] = row
                t = before[t]
            sizes[listed], listed = count - first, listed + 1
    return count


def describe_simplices(
    const int64_t[::1] sizes, int64_t[::1] atoms, const int64_t[::1] ids, const double[:, ::1] positions,
    double[:, ::1] center, double[::1] tetrahedricity,
):
    """Fill the last two arrays, and replace the rows in `atoms` by their IDs.

    Tetrahedricity is Medvedev and Naberukhin's. The 15 squared differences of six lengths sum to 36 times their
    variance.
    """
    cdef double lengths[6]
    cdef double mean, spread
    cdef Py_ssize_t s, first = 0
    cdef int i, j, n
    cdef Vec total, edge
    with nogil:
        for s in range(sizes.shape[0]):
            total = vec(0, 0, 0)
            for i in range(sizes[s]):
                total = plus(total, row_of(positions, atoms[first + i]))
            set_row(center, s, times(1.0 / sizes[s], total))
            tetrahedricity[s] = NAN
            if sizes[s] == 4:
                n, mean, spread = 0, 0, 0
                for i in range(1, 4):
                    for j in range(i):
                        edge = minus(row_of(positions, atoms[first + i]), row_of(positions, atoms[first + j]))
                        lengths[n] = norm(edge)
                        mean, n = mean + lengths[n], n + 1
                mean /= 6
                for n in range(6):
                    spread += (lengths[n] - mean) ** 2
                tetrahedricity[s] = 6 * spread / (15 * mean * mean)
            for i in range(sizes[s]):
                atoms[first + i] = ids[atoms[first + i]]
            first += sizes[s]
