"""Bit tables, and the copying of what a kernel has collected into a NumPy array that owns its memory."""

from cpython.bytearray cimport PyByteArray_FromStringAndSize
from libc.stdint cimport uint32_t, uint64_t
from libcpp.vector cimport vector
from common.vectors cimport Vec

cdef extern from * nogil:
    """
    #define BITS_4(k) 1U << (k), 2U << (k), 4U << (k), 8U << (k)
    #define BITS_16(k) BITS_4(k), BITS_4(k + 4), BITS_4(k + 8), BITS_4(k + 12)
    static const uint32_t NARROW_BIT[16] = {BITS_16(0)};
    static const uint64_t BIT[32] = {BITS_16(0), BITS_16(16)};
    """
    # Loops that collect a mask from these tables compile to vector instructions; those that shift do not.
    const uint32_t NARROW_BIT[16]
    const uint64_t BIT[32]
    int lowest_bit "__builtin_ctzll"(uint64_t word)


cdef inline int push_vec(vector[double]* values, Vec a) except -1 nogil:
    values.push_back(a.x)
    values.push_back(a.y)
    values.push_back(a.z)
    return 0


cdef inline object _copied(const void* data, size_t size, str dtype):
    import numpy
    return numpy.frombuffer(PyByteArray_FromStringAndSize(<char*>data, size), dtype)


cdef inline object int_array(const vector[int]& values):
    return _copied(values.const_data(), values.size() * sizeof(int), "int32")


cdef inline object float_array(const vector[double]& values):
    return _copied(values.const_data(), values.size() * sizeof(double), "float64")
