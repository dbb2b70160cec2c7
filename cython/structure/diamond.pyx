"""Tells cubic from hexagonal diamond by the second neighbors, which form fcc or hcp (Maras et al., 2016)."""

from libc.math cimport INFINITY, sqrt, sqrtf
from libc.string cimport memset
from common.arrays cimport NARROW_BIT
from common.dispatch cimport run_widest
from common.vectors cimport Vec, dot, minus, precedes, row_of
from structure.second_neighbors cimport LANES, SecondShell, load_second_neighbors

cdef enum:
    OTHER = 5
    CUBIC_DIAMOND = 6
    HEXAGONAL_DIAMOND = 7


cdef struct Identifying:
    Py_ssize_t start, end
    const float* arms
    const int* nearest
    int* structure


cdef inline bint _nearer(Vec a, Vec b) noexcept nogil:
    return dot(a, a) < dot(b, b) if dot(a, a) != dot(b, b) else precedes(a, b)


def fill_arms(
    Py_ssize_t start,
    Py_ssize_t end,
    const double[:, ::1] points,
    const int[:, ::1] table,
    const int[::1] count,
    int[:, ::1] nearest,
    float[:, :, ::1] arms,
):
    """For this range of atoms, the rows of the four nearest neighbors and the arms; -1 and infinity for any missing."""
    cdef Vec gaps[4]
    cdef Vec gap
    cdef Py_ssize_t row
    cdef int k, m, farthest
    with nogil:
        for row in range(start, end):
            for k in range(4):
                nearest[row, k], gaps[k] = -1, Vec(INFINITY, INFINITY, INFINITY)
            for k in range(count[row]):
                gap, farthest = minus(row_of(points, table[row, k]), row_of(points, row)), k if k < 4 else 0
                for m in range(1, 0 if k < 4 else 4):
                    farthest = m if _nearer(gaps[farthest], gaps[m]) else farthest
                if k < 4 or _nearer(gap, gaps[farthest]):
                    nearest[row, farthest], gaps[farthest] = table[row, k], gap
            for k in range(4):
                arms[row, k, 0], arms[row, k, 1], arms[row, k, 2] = gaps[k].x, gaps[k].y, gaps[k].z


cdef inline int _structure_of(const SecondShell* shell) noexcept nogil:
    """As bond pairs would type the twelve, with an adaptive cutoff. Each lane is one bond, so nothing branches."""
    cdef unsigned int bonded[16]
    cdef unsigned int common[16]
    cdef unsigned int ends[16]
    cdef unsigned int forks[16]
    cdef float lengths[16]
    cdef float x, y, z, cutoff = 0
    cdef unsigned int shared, is_common
    cdef int i, k, type_421 = 0, type_422 = 0
    for k in range(LANES):
        lengths[k] = sqrtf(shell.x[k] * shell.x[k] + shell.y[k] * shell.y[k] + shell.z[k] * shell.z[k])
        bonded[k] = common[k] = ends[k] = forks[k] = 0
    for k in range(12):
        cutoff += lengths[k]
    cutoff *= <float>((1 + sqrt(2)) / 2 / 12)
    for i in range(12):
        for k in range(LANES):
            x, y, z = shell.x[k] - shell.x[i], shell.y[k] - shell.y[i], shell.z[k] - shell.z[i]
            bonded[k] |= NARROW_BIT[i] & ~NARROW_BIT[k] & -<unsigned int>(x * x + y * y + z * z <= cutoff * cutoff)
    for i in range(12):
        for k in range(LANES):
            is_common = (bonded[k] & NARROW_BIT[i]) != 0
            shared = bonded[k] & bonded[i] & -is_common
            common[k] += is_common
            ends[k] += shared != 0
            forks[k] += (shared & shared - 1) != 0
    # Among four common neighbors, two separate bonds touch all four, and two that meet touch three.
    for k in range(12):
        type_421 += (common[k] == 4) & (ends[k] == 4) & (forks[k] == 0)
        type_422 += (common[k] == 4) & (ends[k] == 3) & (forks[k] == 1)
    return CUBIC_DIAMOND if type_421 == 12 else HEXAGONAL_DIAMOND if type_421 == type_422 == 6 else OTHER


cdef int _identify(void* pointer) except -1 nogil:
    cdef Identifying* work = <Identifying*>pointer
    cdef SecondShell shell
    cdef Py_ssize_t row
    memset(&shell, 0, sizeof(shell))
    for row in range(work.start, work.end):
        if work.structure[row] == OTHER and load_second_neighbors(&shell, work.arms, work.nearest + 4 * row, row):
            work.structure[row] = _structure_of(&shell)
    return 0


def identify_diamond(
    Py_ssize_t start, Py_ssize_t end, const float[:, :, ::1] arms, const int[:, ::1] nearest, int[::1] structure
):
    """In this range of atoms, changes the structure from other to cubic or hexagonal diamond where it is that."""
    cdef Identifying work = Identifying(start, end, &arms[0, 0, 0], &nearest[0, 0], &structure[0])
    with nogil:
        run_widest(_identify, &work)
