"""The layout of a mesh that smoothing works on.

A node's star is its spokes, one to each neighbor, and its corners, one for each triangle. A corner is a row of
`corners`: the two spokes that it lies between, anticlockwise from the front, then how it counts towards the volumes of
the node's first two materials (+1 if the material is behind it, -1 if in front, or 0). A third material's volume is
kept when those two are.
"""

cdef enum:
    # Kinds of node, which are also the number of volumes that a move must keep.
    FIXED = 0
    ON_SURFACE = 1
    ON_LINE = 2
    # A move is of its nodes' kind, or of this one if it is of a node on a line and then one on a surface.
    BESIDE_LINE = 3

cdef enum:
    FIRST = 0
    SECOND = 1
    SIGNS = 2
