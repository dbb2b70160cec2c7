"""Hands what a kernel has collected to NumPy."""

from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

cdef extern from * nogil:
    int lowest_bit "__builtin_ctzll"(uint64_t word)


cdef inline object _copied(const void* data, size_t size, str dtype):
    import numpy
    return numpy.frombuffer(bytearray((<const char*>data)[:size]) if size else bytearray(), dtype)


cdef inline object int_array(const vector[int]& values):
    return _copied(values.const_data(), values.size() * sizeof(int), "int32")


cdef inline object float_array(const vector[double]& values):
    return _copied(values.const_data(), values.size() * sizeof(double), "float64")
