"""Tables in text. The text ends with a line end; a row is a line with something before any `#`."""

import numpy as np

from libc.stdint cimport int64_t
from libc.string cimport memchr
from libcpp.string cimport string
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

from text.decimals cimport ends_row, is_blank, read_number, read_whole, word_end

cdef struct Column:
    size_t address
    Py_ssize_t stride


def find_rows(const unsigned char[::1] text, Py_ssize_t wanted):
    """Pass up to `wanted` rows, stopping before a dump's `ITEM:`. Returns the bytes, rows and lines passed."""
    cdef const char* start = _start_of(text)
    cdef const char* end = start + text.shape[0]
    cdef const char* line = start
    cdef const char* at
    cdef Py_ssize_t rows = 0, lines = 0
    with nogil:
        while line < end and rows < wanted:
            at = _skip_blanks(line)
            if end - at > 4 and at[4] == c':' and (at[0] == c'I' or at[0] == c'i'):
                break
            rows += not ends_row(at[0])
            lines += 1
            line = <const char*>memchr(at, c'\n', end - at) + 1
    return line - start, rows, lines


def parse_rows(const unsigned char[::1] text, const unsigned char[::1] kinds, list targets, Py_ssize_t row, list words):
    """Fill each target from that row on. Its kind is b"f" for floats, b"i" for 64-bit integers, or b"w" for those as
    places in `words`, which grows as needed.

    Returns the next row, and whether all the text was read. If not, that row is faulty or does not fit.
    """
    cdef const char* at = _start_of(text)
    cdef const char* end = at + text.shape[0]
    cdef const char* stop
    cdef unordered_map[string, int] places = {known: place for place, known in enumerate(words)}
    cdef string word
    cdef vector[Column] columns = [_column(kinds[k], targets[k]) for k in range(kinds.shape[0])]
    cdef Py_ssize_t column, width = kinds.shape[0], room = min(map(len, targets))
    cdef char* cell
    with nogil:
        while at < end:
            at = _skip_blanks(at)
            if not ends_row(at[0]):
                column = 0
                while column < width and row < room and not ends_row(at[0]):
                    cell = <char*>columns[column].address + row * columns[column].stride
                    if kinds[column] == c'f':
                        stop = read_number(at, end, <double*>cell)
                    elif kinds[column] == c'i':
                        stop = read_whole(at, end, <int64_t*>cell)
                    else:
                        stop = word_end(at)
                        word.assign(at, <size_t>(stop - at))
                        if not places.count(word):
                            with gil:
                                places[word] = len(words)
                                words.append(word)
                        (<int64_t*>cell)[0] = places[word]
                    if stop == NULL:
                        break
                    at = _skip_blanks(stop + (stop[0] == c' '))
                    column += 1
                if column < width or not ends_row(at[0]):
                    break
                row += 1
            while at[0] != c'\n':
                at += 1
            at += 1
    return row, at == end


def from_fractions(const double[:, ::1] fractions, const double[:, ::1] cell, const double[:] origin):
    """Positions from scaled coordinates. NumPy is slow on rows this short, and BLAS rounds by the number of rows."""
    positions = np.empty((fractions.shape[0], 3))
    cdef double[:, ::1] position = positions
    cdef Py_ssize_t row, axis
    with nogil:
        for row in range(fractions.shape[0]):
            for axis in range(3):
                position[row, axis] = origin[axis] + (
                    fractions[row, 0] * cell[0, axis] + fractions[row, 1] * cell[1, axis]
                    + fractions[row, 2] * cell[2, axis]
                )
    return positions


cdef Column _column(char kind, target) except *:
    cdef double[:] floats
    cdef int64_t[:] integers
    if len(target) == 0:
        return Column(0, 0)
    if kind == c'f':
        floats = target
        return Column(<size_t>&floats[0], floats.strides[0])
    integers = target
    return Column(<size_t>&integers[0], integers.strides[0])


cdef const char* _start_of(const unsigned char[::1] text) except NULL:
    if text.shape[0] == 0 or text[text.shape[0] - 1] != c'\n':
        raise ValueError("the text must end with a line end")
    return <const char*>&text[0]


cdef inline const char* _skip_blanks(const char* at) noexcept nogil:
    while is_blank(at[0]):
        at += 1
    return at
