"""Adaptive quadrature of several functions of one variable at once."""

from libc.math cimport fabs, sqrt
from libcpp.vector cimport vector
from tolerances cimport QUADRATURE_DEPTH, QUADRATURE_ERROR, QUADRATURE_PANELS

# Adds the functions' values at a place to an array of zeros.
ctypedef int (*Integrand)(void* context, double place, double* values) except -1 nogil


cdef struct Panel:
    double start, end
    int depth


cdef cppclass Quadrature:
    vector[double] breaks  # ascending; the caller sets them
    vector[double] total
    vector[Panel] panels
    vector[double] values, coarse, fine


cdef inline int break_evenly(Quadrature* rule, double start, double end, int parts) except -1 nogil:
    cdef int k
    rule.breaks.clear()
    for k in range(parts):
        rule.breaks.push_back(start + (end - start) * k / parts)
    rule.breaks.push_back(end)
    return 0


cdef inline double _estimate(Quadrature* rule, Integrand integrand, void* context, Panel panel) except -1 nogil:
    """Gauss-Lobatto with 4 points and its Kronrod extension. Both sample the ends, where a cell first reaches in."""
    cdef double[4] place = [0, sqrt(0.2), sqrt(2.0 / 3), 1]
    cdef double[4] fine_weight = [672.0 / 1470, 625.0 / 1470, 432.0 / 1470, 77.0 / 1470]
    cdef double[4] coarse_weight = [0, 5.0 / 6, 0, 1.0 / 6]
    cdef double half = 0.5 * (panel.end - panel.start), error = 0
    cdef size_t k, size = rule.total.size()
    cdef int node
    rule.coarse.assign(size, 0)
    rule.fine.assign(size, 0)
    for node in range(-3, 4):
        rule.values.assign(size, 0)
        integrand(context, panel.start + half * (1 + (place[node] if node > 0 else -place[-node])), rule.values.data())
        for k in range(size):
            rule.fine[k] += half * fine_weight[abs(node)] * rule.values[k]
            rule.coarse[k] += half * coarse_weight[abs(node)] * rule.values[k]
    for k in range(size):
        error = max(error, fabs(rule.fine[k] - rule.coarse[k]))
    return error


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
            _estimate(rule, integrand, context, panel) > QUADRATURE_ERROR * size
            and panel.depth < QUADRATURE_DEPTH and rule.panels.size() < QUADRATURE_PANELS
        ):
            middle = 0.5 * (panel.start + panel.end)
            rule.panels.push_back(Panel(panel.start, middle, panel.depth + 1))
            rule.panels.push_back(Panel(middle, panel.end, panel.depth + 1))
        else:
            for k in range(functions):
                rule.total[k] += rule.fine[k]
    return 0
