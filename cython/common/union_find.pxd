"""Disjoint sets as an array of parents, in which a parent never comes after its child."""


cdef inline int find_root(int[::1] parent, int item) noexcept nogil:
    while parent[item] != item:
        parent[item] = parent[parent[item]]
        item = parent[item]
    return item
