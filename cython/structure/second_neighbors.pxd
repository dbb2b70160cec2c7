"""The twelve atoms that are two bonds away from an atom with four neighbors.

An atom's arms are the vectors to those four. They are in single precision, since ghosts need them too.
"""

cdef extern from *:
    enum: LANES "16"  # of which four are spare, so that loops fill vector registers


cdef struct SecondShell:
    float x[16]
    float y[16]
    float z[16]


cdef inline bint load_second_neighbors(
    SecondShell* shell, const float* arms, const int* nearest, Py_ssize_t row
) noexcept nogil:
    """False if one of the four between, at the rows `nearest`, is missing or is not bonded back."""
    cdef const float* own
    cdef const float* onward
    cdef float x, y, z
    cdef int i, j, size = 0
    for i in range(4):
        if nearest[i] < 0:
            return False
        own, onward = arms + 12 * row + 3 * i, arms + 12 * <Py_ssize_t>nearest[i]
        for j in range(0, 12, 3):
            x, y, z = own[0] + onward[j], own[1] + onward[j + 1], own[2] + onward[j + 2]
            shell.x[size], shell.y[size], shell.z[size] = x, y, z
            # Differences on the binary grid are exact, so the way back cancels exactly.
            size += (x != 0) | (y != 0) | (z != 0)
        if size != 3 * i + 3:
            return False
    return True
