"""Lattice orientations of single atoms, as unit quaternions (x, y, z, w) that turn the crystal's axes into the frame's.

`structure` is 1 for fcc, 2 for hcp and 3 for bcc. The neighbors of atom i are the rows table[i, :count[i]].
symmetries[s] are the rotations that leave structure s alone, padded with repeats, and bonds[s] its unit bond vectors.
"""

import numpy as np

from libc.math cimport fabs, sqrt
from common.vectors cimport Vec, along, cross, dot, minus, plus, row_of, times, unit, vec

cdef enum:
    FCC = 1
    HCP = 2
    BCC = 3


cdef struct Quaternion:
    Vec v
    double w


cdef inline Quaternion _load(const double* q) noexcept nogil:
    return Quaternion(vec(q[0], q[1], q[2]), q[3])


cdef inline void _store(double* q, Quaternion a) noexcept nogil:
    q[0], q[1], q[2], q[3] = a.v.x, a.v.y, a.v.z, a.w


cdef inline Quaternion _compose(Quaternion a, Quaternion b) noexcept nogil:
    return Quaternion(along(along(cross(a.v, b.v), a.w, b.v), b.w, a.v), a.w * b.w - dot(a.v, b.v))


cdef inline Quaternion _normalized(Quaternion a) noexcept nogil:
    cdef double per_size = 1 / sqrt(dot(a.v, a.v) + a.w * a.w)
    return Quaternion(times(per_size, a.v), per_size * a.w)


cdef inline double _agreement(Quaternion a, Quaternion b) noexcept nogil:
    """The cosine of half the angle between them, up to sign."""
    return dot(a.v, b.v) + a.w * b.w


cdef inline Quaternion _closest(
    Quaternion a, Quaternion target, const double[:, :, ::1] symmetries, int structure
) noexcept nogil:
    """The equivalent of `a` that is nearest the target."""
    cdef Quaternion apart
    cdef double agreement = _agreement(a, target), best
    cdef int k, choice = 0
    # Equivalents are at least 60 degrees apart, so one within 28 is the nearest.
    if fabs(agreement) < 0.97:
        apart, agreement = _compose(Quaternion(times(-1, a.v), a.w), target), 0
        for k in range(symmetries.shape[1]):
            best = _agreement(_load(&symmetries[structure, k, 0]), apart)
            if fabs(best) > fabs(agreement):
                agreement, choice = best, k
        a = _compose(a, _load(&symmetries[structure, choice, 0]))
    return a if agreement > 0 else Quaternion(times(-1, a.v), -a.w)


cdef inline Quaternion _from_axes(Vec x, Vec z) noexcept nogil:
    """The rotation that takes the third axis to z, and the first as near to x as it then can."""
    z = unit(z)
    x = unit(along(x, -dot(x, z), z))
    cdef Vec y = cross(z, x)
    cdef Quaternion options[4]
    options[0] = Quaternion(vec(1 + x.x - y.y - z.z, x.y + y.x, x.z + z.x), y.z - z.y)
    options[1] = Quaternion(vec(x.y + y.x, 1 - x.x + y.y - z.z, y.z + z.y), z.x - x.z)
    options[2] = Quaternion(vec(x.z + z.x, y.z + z.y, 1 - x.x - y.y + z.z), x.y - y.x)
    options[3] = Quaternion(vec(y.z - z.y, z.x - x.z, x.y - y.x), 1 + x.x + y.y + z.z)
    cdef int k, best = 0
    for k in range(1, 4):
        if _agreement(options[k], options[k]) > _agreement(options[best], options[best]):
            best = k
    return _normalized(options[best])


cdef inline int _at_angle(const Vec* around, int count, Vec a, double cosine) noexcept nogil:
    cdef int k, best = 0
    for k in range(1, count):
        if fabs(dot(around[k], a) - cosine) < fabs(dot(around[best], a) - cosine):
            best = k
    return best


cdef inline Quaternion _first_guess(const Vec* around, int count, int structure) noexcept nogil:
    cdef Vec a = around[0], b, c
    cdef double straightness[12]
    cdef int k, first = 0, second = -1
    if structure == FCC:
        b = around[_at_angle(around, count, a, 0)]
        return _from_axes(plus(a, b), cross(a, b))
    if structure == BCC:
        b = around[_at_angle(around, count, a, 1.0 / 3)]
        c = unit(minus(a, b))
        a = unit(plus(a, b))
        return _from_axes(minus(a, cross(c, a)), c)
    # In hcp only the six bonds of the basal plane have opposites.
    for k in range(count):
        straightness[k] = dot(around[k], around[_at_angle(around, count, around[k], -1)])
        first = k if straightness[k] < straightness[first] else first
    for k in range(count):
        if fabs(dot(around[k], around[first])) < 0.8 and (second < 0 or straightness[k] < straightness[second]):
            second = k
    return _from_axes(around[first], cross(around[first], around[max(second, 0)]))


def orient_atoms(
    const double[:, ::1] points,
    const int[:, ::1] table,
    const int[::1] count,
    const int[::1] structure,
    const double[:, :, ::1] bonds,
    const double[:, :, ::1] symmetries,
):
    """The rotation that best fits the ideal bonds to each atom's, or zeros if it is in no lattice."""
    orientations = np.zeros((table.shape[0], 4))
    cdef double[:, ::1] out = orientations
    cdef Vec around[14]
    cdef Vec ideal[14]
    cdef Vec seen, torque, swap
    cdef Quaternion q
    cdef double best
    cdef int row, kind, used, k, m, step
    with nogil:
        for row in range(table.shape[0]):
            kind, used = structure[row], count[row]
            if not FCC <= kind <= BCC or used != (14 if kind == BCC else 12):
                continue
            for k in range(used):
                around[k] = minus(row_of(points, table[row, k]), row_of(points, row))
                for m in range(k if kind == BCC else 0, 0, -1):
                    if dot(around[m], around[m]) < dot(around[m - 1], around[m - 1]):
                        swap = around[m]
                        around[m], around[m - 1] = around[m - 1], swap
            for k in range(used):
                around[k] = unit(around[k])
            q = _first_guess(around, 8 if kind == BCC else 12, kind)
            for step in range(4):
                torque = vec(0, 0, 0)
                for k in range(used):
                    swap = times(2, cross(around[k], q.v))
                    seen = plus(along(around[k], q.w, swap), cross(swap, q.v))
                    best = -2
                    for m in range(bonds.shape[1] if step == 0 else 0):
                        if dot(seen, (<const Vec*>&bonds[kind, m, 0])[0]) > best:
                            ideal[k] = (<const Vec*>&bonds[kind, m, 0])[0]
                            best = dot(seen, ideal[k])
                    torque = plus(torque, cross(ideal[k], seen))
                q = _normalized(_compose(q, Quaternion(times(0.75 / used, torque), 1)))
            _store(&out[row, 0], _closest(q, Quaternion(vec(0.01, 0.02, 0.03), 0.96), symmetries, kind))
    return orientations


def average_with_neighbors(
    const int[:, ::1] table,
    const int[::1] count,
    const int[::1] structure,
    const double[:, ::1] orientations,
    const double[:, :, ::1] symmetries,
    double least_agreement,
):
    """Each atom's orientation averaged with its like neighbors', and its least agreement with any of them.

    That is 0 if the atom borders another lattice, or has fewer than 8 like neighbors.
    """
    averages, agreements = np.zeros((table.shape[0], 4)), np.zeros(table.shape[0])
    cdef double[:, ::1] average = averages
    cdef double[::1] worst = agreements
    cdef Quaternion own, other, total
    cdef int row, k, neighbor, alike
    with nogil:
        for row in range(table.shape[0]):
            if not FCC <= structure[row] <= BCC:
                continue
            total = own = _load(&orientations[row, 0])
            worst[row], alike = 1, 0
            for k in range(count[row]):
                neighbor = table[row, k]
                if structure[neighbor] == structure[row]:
                    other = _closest(_load(&orientations[neighbor, 0]), own, symmetries, structure[row])
                    worst[row], alike = min(worst[row], _agreement(own, other)), alike + 1
                    if _agreement(own, other) > least_agreement:
                        total = Quaternion(plus(total.v, other.v), total.w + other.w)
                elif FCC <= structure[neighbor] <= BCC:
                    worst[row] = 0
            worst[row] *= alike >= 8
            _store(&average[row, 0], _normalized(total))
    return averages, agreements


def sum_orientations(
    const double[:, ::1] orientations,
    const int[::1] group,
    const int[::1] group_structure,
    const double[:, ::1] references,
    const double[:, :, ::1] symmetries,
):
    """For each group, the sum of its members' equivalents that are nearest its reference. Group -1 is none."""
    sums = np.zeros((references.shape[0], 4))
    cdef double[:, ::1] total = sums
    cdef Quaternion near
    cdef int row, k
    with nogil:
        for row in range(group.shape[0]):
            k = group[row]
            if k >= 0:
                near = _load(&orientations[row, 0])
                near = _closest(near, _load(&references[k, 0]), symmetries, group_structure[k])
                _store(&total[k, 0], Quaternion(plus(_load(&total[k, 0]).v, near.v), total[k, 3] + near.w))
    return sums
