"""Adaptive quadrature of several functions of one variable at once.

The caller puts breaks at the kinks that it knows of. A panel is halved until all functions settle on it; one that
reaches the limits of tolerances.pxd is accepted as it is.
"""

from libc.math cimport fabs, sqrt
from libcpp.vector cimport vector
from common.tolerances cimport QUADRATURE_DEPTH, QUADRATURE_ERROR, QUADRATURE_PANELS

# Adds the functions' values at a place to an array.
ctypedef int (*Integrand)(void* context, double place, double* values) except -1 nogil


cdef struct Panel:
    double start, end
    int depth


cdef cppclass Quadrature:
    vector[double] breaks  # ascending; the caller sets them
    vector[double] total
    vector[Panel] panels
    vector[double] values, fine


cdef inline int break_evenly(Quadrature* rule, double start, double end, int parts) except -1 nogil:
    cdef int k
    rule.breaks.clear()
    for k in range(parts):
        rule.breaks.push_back(start + (end - start) * k / parts)
    rule.breaks.push_back(end)
    return 0


cdef inline bint _settles(
    Quadrature* rule, Integrand integrand, void* context, Panel panel, double allowed
) except -1 nogil:
    """Gauss-Lobatto with 4 points, then its Kronrod extensions to 7 and 13 (Gander and Gautschi, BIT 40, 84), until two
    agree. All sample the ends, where a cell first reaches in. Leaves the last in rule.fine.
    """
    cdef double[7] place = [
        0, 1, sqrt(0.2), sqrt(2.0 / 3), 0.236383199662150, 0.641853342345781, 0.942882415695480
    ]
    cdef double[3][7] weight = [
        [0, 1.0 / 6, 5.0 / 6, 0, 0, 0, 0],
        [672.0 / 1470, 77.0 / 1470, 625.0 / 1470, 432.0 / 1470, 0, 0, 0],
        [
            0.242611071901408, 0.0158271919734802, 0.199773405226859, 0.155071987336585,
            0.224926465333340, 0.188821573960182, 0.0942738402188500,
        ],
    ]
    cdef double half = 0.5 * (panel.end - panel.start), middle = panel.start + half, error, coarse, fine
    cdef size_t k, size = rule.total.size()
    cdef int stage, node, sampled = 0
    rule.values.assign(7 * size, 0)
    rule.fine.resize(size)
    for stage in range(1, 3):
        while sampled < 1 + 3 * stage:
            integrand(context, middle + half * place[sampled], &rule.values[sampled * size])
            if sampled:
                integrand(context, middle - half * place[sampled], &rule.values[sampled * size])
            sampled += 1
        error = 0
        for k in range(size):
            coarse = fine = 0
            for node in range(sampled):
                coarse += weight[stage - 1][node] * rule.values[node * size + k]
                fine += weight[stage][node] * rule.values[node * size + k]
            rule.fine[k], error = half * fine, max(error, half * fabs(fine - coarse))
        if error <= allowed:
            return True
        allowed *= 0.1
    return False


cdef inline int integrate(
    Quadrature* rule, Integrand integrand, void* context, size_t functions, double size
) except -1 nogil:
    """Leaves the integrals from the first break to the last in rule.total. Errors are judged against `size`."""
    cdef Panel panel
    cdef double middle
    cdef size_t k, done = 0
    rule.total.assign(functions, 0)
    rule.panels.clear()
    for k in range(1, rule.breaks.size()):
        rule.panels.push_back(Panel(rule.breaks[k - 1], rule.breaks[k], 0))
    while done < rule.panels.size():
        panel = rule.panels[done]
        done += 1
        if (
            not _settles(rule, integrand, context, panel, QUADRATURE_ERROR * size)
            and panel.depth < QUADRATURE_DEPTH and rule.panels.size() < QUADRATURE_PANELS
        ):
            middle = 0.5 * (panel.start + panel.end)
            rule.panels.push_back(Panel(panel.start, middle, panel.depth + 1))
            rule.panels.push_back(Panel(middle, panel.end, panel.depth + 1))
        else:
            for k in range(functions):
                rule.total[k] += rule.fine[k]
    return 0
