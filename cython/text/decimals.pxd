"""Turns decimal text into the nearest double, whatever the locale."""

from libc.math cimport fabs
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

cdef extern from * nogil:
    """
    #include <locale.h>
    #include <stdint.h>
    #include <stdlib.h>
    #include <string.h>
    #include <string>
    #ifdef __APPLE__
    #include <xlocale.h>
    #endif

    static const double TENS[] = {1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
                                  1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

    static inline uint64_t power_of_five(int power) {
        static const uint64_t low[] = {1, 5, 25, 125, 625, 3125, 15625, 78125};
        static const uint64_t high[] = {1, 390625, 152587890625ULL, 59604644775390625ULL};
        return low[power & 7] * high[power >> 3];
    }

    static inline double power_of_two(int power) {
        uint64_t bits = (uint64_t)(1023 + power) << 52;
        double value;
        memcpy(&value, &bits, sizeof value);
        return value;
    }

    // (top << 63) / bottom, made odd if there is a remainder so that later rounding sees it.
    static inline uint64_t odd_quotient(uint64_t top, uint64_t bottom) {
        unsigned __int128 shifted = (unsigned __int128)top << 63;
        uint64_t quotient = shifted / bottom;
        return quotient | ((unsigned __int128)quotient * bottom != shifted);
    }

    __attribute__((noinline, cold))
    static bool any_decimal(const char* start, const char* end, double* value) {
        static const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
        std::string word(start, end);
        for (char& letter : word) {
            if (letter == 'x' || letter == 'X') return false;
            if (letter == 'd' || letter == 'D') letter = 'e';  // Fortran's exponent
        }
        char* stop;
        *value = strtod_l(word.c_str(), &stop, plain);
        return stop == word.c_str() + word.size();
    }
    """
    uint64_t power_of_five(int power)
    double power_of_two(int power)
    uint64_t odd_quotient(uint64_t top, uint64_t bottom)
    const bint LITTLE_ENDIAN_BYTES "(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__)"
    const double* TENS
    bint any_decimal(const char* start, const char* end, double* value) except +
    int leading_zeros "__builtin_clzll"(uint64_t word)


cdef inline bint is_blank(char letter) noexcept nogil:
    return letter <= c' ' and (letter == c' ' or (c'\t' <= letter <= c'\r' and letter != c'\n'))


cdef inline bint ends_row(char letter) noexcept nogil:
    return letter == c'\n' or letter == c'#'


cdef inline const char* word_end(const char* at) noexcept nogil:
    while not (is_blank(at[0]) or ends_row(at[0])):
        at += 1
    return at


cdef inline const char* read_number(const char* start, const char* end, double* value) except? NULL nogil:
    """Returns the end of the word, or NULL if it is no number. The text must have a line end just before `end`."""
    cdef const char* first = start + (start[0] == c'-' or start[0] == c'+')
    cdef uint64_t digits = 0, exponent = 0
    cdef const char* at = _read_digits(first, &digits)
    cdef Py_ssize_t count = at - first, power = 0
    if at[0] == c'.':
        first = at + 1
        at = _read_decimals(first, end, &digits)
        count, power = count + (at - first), first - at
    if at[0] == c'e' and (at[1] == c'-' or at[1] == c'+'):
        first = at + 2
        at = _read_digits(first, &exponent)
        if not 0 < at - first < 4:
            count = 0
        power += -<Py_ssize_t>exponent if (first - 1)[0] == c'-' else <Py_ssize_t>exponent

    if count >= 20:
        count -= _leading_zero_digits(start)
    if not (0 < count < 20 and -27 <= power <= 0 and (is_blank(at[0]) or ends_row(at[0]))):
        at = word_end(at)
        return at if any_decimal(start, at, value) else NULL
    # Both sides of the short division are exact doubles, so it rounds once.
    value[0] = <double>digits / TENS[-power] if digits >> 53 == 0 and power >= -22 else _long_division(digits, -power)
    # A sign is too random to branch on.
    value[0] *= 1 - 2 * (start[0] == c'-')
    return at


cdef inline const char* read_whole(const char* start, const char* end, int64_t* value) except? NULL nogil:
    """Likewise for a whole number, which may be written as 3.0 or 3e2."""
    cdef uint64_t digits = 0
    cdef const char* at = _read_digits(start, &digits)
    cdef double real
    if 0 < at - start < 19 and (is_blank(at[0]) or ends_row(at[0])):
        value[0] = digits
        return at
    at = read_number(start, end, &real)
    if at == NULL or not fabs(real) < 2.0**53 or real != <int64_t>real:
        return NULL
    value[0] = <int64_t>real
    return at


cdef inline const char* _read_decimals(const char* at, const char* end, uint64_t* digits) noexcept nogil:
    """Takes long runs of digits eight at a time."""
    cdef uint64_t lanes
    while LITTLE_ENDIAN_BYTES and end - at >= 8:
        memcpy(&lanes, at, 8)
        lanes ^= 0x3030303030303030ULL
        # Some top bit is set unless every byte is below ten.
        if ((lanes + 0x7676767676767676ULL) | lanes) & 0x8080808080808080ULL:
            break
        digits[0], at = 100000000 * digits[0] + _value_of_eight(lanes), at + 8
    return _read_digits(at, digits)


cdef inline const char* _read_digits(const char* at, uint64_t* digits) noexcept nogil:
    cdef uint64_t total = digits[0]
    while c'0' <= at[0] <= c'9':
        total = 10 * total + (at[0] - c'0')
        at += 1
    digits[0] = total
    return at


cdef inline uint64_t _value_of_eight(uint64_t lanes) noexcept nogil:
    """Joins eight digits, the first in the lowest byte, into pairs, then fours, then one number."""
    lanes = (10 * lanes + (lanes >> 8)) & 0x00FF00FF00FF00FFULL
    lanes = (100 * lanes + (lanes >> 16)) & 0x0000FFFF0000FFFFULL
    return (10000 * lanes + (lanes >> 32)) & 0xFFFFFFFFULL


cdef inline Py_ssize_t _leading_zero_digits(const char* at) noexcept nogil:
    cdef Py_ssize_t count = 0
    while at[0] == c'0' or at[0] == c'.' or at[0] == c'-' or at[0] == c'+':
        count += at[0] == c'0'
        at += 1
    return count


cdef inline double _long_division(uint64_t digits, int places) noexcept nogil:
    """digits / 10**places, by way of a quotient by 5**places that has 63 bits or more."""
    if digits == 0:
        return 0
    cdef uint64_t fives = power_of_five(places)
    cdef int up = leading_zeros(digits), down = leading_zeros(fives)
    return <double>odd_quotient(digits << up, fives << down) * power_of_two(down - up - 63 - places)
