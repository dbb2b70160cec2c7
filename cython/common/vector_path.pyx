"""Shows which copy of a kernel dispatch.pxd runs on this processor, by running one."""

cimport common.dispatch as dispatch


cdef int _report(void* work) except -1 nogil:
    return dispatch.path_taken


def vector_path():
    dispatch.path_taken = 0
    return ("plain", "AVX2", "AVX-512")[dispatch.run_widest(_report, NULL)]
