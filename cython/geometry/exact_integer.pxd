"""Signed integers of up to EXACT_LIMBS words, for the few signs that floating point cannot settle.

A number is a sign and a magnitude, and zero has no limbs. Overflow is not checked: the degree of the predicates and
the size of the grid bound every result.
"""

from libc.math cimport fabs, ldexp
from libc.stdint cimport uint64_t
from common.tolerances cimport EXACT_LIMBS, GRID_BITS
from common.vectors cimport Vec

cdef extern from *:
    ctypedef unsigned long long uint128_t "unsigned __int128"


cdef struct Exact:
    int sign
    int used  # limbs in use, lowest first; the highest of them is not zero
    uint64_t limb[EXACT_LIMBS]


cdef struct ExactVec:
    Exact x, y, z


cdef inline Exact exact(double on_grid) noexcept nogil:
    """A multiple of the grid step, counted in steps."""
    cdef Exact a
    a.limb[0] = <uint64_t>(fabs(on_grid) * ldexp(1, GRID_BITS))
    a.used = a.limb[0] != 0
    a.sign = a.used if on_grid > 0 else -a.used
    return a


cdef inline void _trim(Exact* a) noexcept nogil:
    while a.used and a.limb[a.used - 1] == 0:
        a.used -= 1
    if not a.used:
        a.sign = 0


cdef inline bint _smaller(const Exact* a, const Exact* b) noexcept nogil:
    cdef int k
    if a.used != b.used:
        return a.used < b.used
    for k in range(a.used - 1, -1, -1):
        if a.limb[k] != b.limb[k]:
            return a.limb[k] < b.limb[k]
    return False


cdef inline Exact _combine(const Exact* a, const Exact* b, int b_sign) noexcept nogil:
    cdef Exact c
    cdef bint swapped = _smaller(a, b), adding = a.sign == b_sign
    cdef const Exact* large = b if swapped else a
    cdef const Exact* small = a if swapped else b
    cdef uint128_t step, word
    cdef uint64_t carry = 0
    cdef int k
    c.sign = b_sign if swapped else a.sign
    for k in range(large.used):
        step = <uint128_t>carry + (small.limb[k] if k < small.used else 0)
        word = large.limb[k] + step if adding else large.limb[k] - step
        c.limb[k] = <uint64_t>word
        carry = <uint64_t>(word >> 64) & 1
    c.limb[large.used] = carry
    c.used = large.used + 1
    _trim(&c)
    return c


cdef inline Exact add(Exact a, Exact b) noexcept nogil:
    return _combine(&a, &b, b.sign)


cdef inline Exact sub(Exact a, Exact b) noexcept nogil:
    return _combine(&a, &b, -b.sign)


cdef inline Exact mul(Exact a, Exact b) noexcept nogil:
    cdef Exact c
    cdef uint128_t word
    cdef uint64_t carry
    cdef int i, j
    c.sign, c.used = a.sign * b.sign, 0
    if not c.sign:
        return c
    for i in range(a.used):
        carry = 0
        for j in range(b.used):
            word = <uint128_t>a.limb[i] * b.limb[j] + carry + (c.limb[i + j] if i else 0)
            c.limb[i + j] = <uint64_t>word
            carry = <uint64_t>(word >> 64)
        c.limb[i + b.used] = carry
    c.used = a.used + b.used
    _trim(&c)
    return c


cdef inline ExactVec exact_vec(Vec a) noexcept nogil:
    cdef ExactVec b
    b.x, b.y, b.z = exact(a.x), exact(a.y), exact(a.z)
    return b


cdef inline Exact exact_dot(const ExactVec* a, const ExactVec* b) noexcept nogil:
    return add(add(mul(a.x, b.x), mul(a.y, b.y)), mul(a.z, b.z))


cdef inline ExactVec exact_cross(const ExactVec* a, const ExactVec* b) noexcept nogil:
    cdef ExactVec c
    c.x = sub(mul(a.y, b.z), mul(a.z, b.y))
    c.y = sub(mul(a.z, b.x), mul(a.x, b.z))
    c.z = sub(mul(a.x, b.y), mul(a.y, b.x))
    return c
