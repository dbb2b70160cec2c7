"""Hands what a kernel has collected to NumPy."""

from libc.stdint cimport uint64_t
from libcpp.vector cimport vector
from vectors cimport Vec

cdef extern from * nogil:
    int lowest_bit "__builtin_ctzll"(uint64_t word)


cdef inline int push_vec(vector[double]* values, Vec a) except -1 nogil:
    values.push_back(a.x)
    values.push_back(a.y)
    values.push_back(a.z)
    return 0


cdef inline object _copied(const void* data, size_t size, str dtype):
    import numpy
    return numpy.frombuffer(bytearray((<const char*>data)[:size]) if size else bytearray(), dtype)


cdef inline object int_array(const vector[int]& values):
    return _copied(values.const_data(), values.size() * sizeof(int), "int32")


cdef inline object float_array(const vector[double]& values):
    return _copied(values.const_data(), values.size() * sizeof(double), "float64")
