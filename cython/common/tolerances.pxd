"""Every capacity and tolerance of the kernels.

Lengths are in kernel units: the largest radius plus the probe lies between 1/2 and 1, and coordinates and radii
are multiples of 2**-GRID_BITS. No tolerance is therefore tied to the user's unit of length.
"""

cdef extern from *:
    """
    #define GRID_BITS 42
    #define EXACT_LIMBS 10
    #define MAX_CORNERS 4096
    #define MAX_EDGES (3 * MAX_CORNERS / 2)
    #define MAX_NEIGHBORS 50000
    #define MAX_BONDS 64
    #define SIGNATURE_WIDTH 10
    #define NO_LENGTH 1e-9
    #define TILE_WIDTH 40.0
    #define SMALL_TILE 256
    #define PART_POINTS 24000
    #define PRUNE_ABOVE 72
    #define COINCIDENT 1e-9
    #define SIGN_FILTER 1e-11
    #define GRAZING 2e-12
    #define SAME_PROBE 1e-7
    #define OFF_CENTER 1e-8
    #define CELL_SHIFT 3e-12
    #define WELD 1e-6
    #define STEEP 0.05
    #define QUADRATURE_ERROR 3e-10
    #define QUADRATURE_DEPTH 36
    #define QUADRATURE_PANELS 20000
    """
    enum: GRID_BITS
    # 64-bit words in an exact integer: the largest is of degree 12 in differences below 2**(GRID_BITS + 2).
    enum: EXACT_LIMBS
    # Corners of one polytope; a cell with F faces has 2F - 4.
    enum: MAX_CORNERS
    enum: MAX_EDGES
    # Atoms within reach of one atom. More means that a radius is in the wrong unit.
    enum: MAX_NEIGHBORS
    # Bonds of one atom: the bits of a word.
    enum: MAX_BONDS
    # Entries in a Voronoi index and in each of a cell's signatures.
    enum: SIGNATURE_WIDTH
    # A shorter edge of a cell comes from rounding a degenerate corner to the grid.
    const double NO_LENGTH
    # Tiles are halved until they are this many of the largest radii wide, or hold no more than SMALL_TILE atoms.
    const double TILE_WIDTH
    enum: SMALL_TILE
    # Points in a part, the work that a thread takes at a time.
    enum: PART_POINTS
    # With more neighbors than this, the search first keeps only those that touch the atom's cell.
    enum: PRUNE_ABOVE
    # Atoms closer than this along every axis are refused.
    const double COINCIDENT
    # Bounds the round-off of the degree-6 polynomials in predicates.pxd, whose terms stay below 1000.
    const double SIGN_FILTER
    # A plane that cuts no deeper than this, a few grid steps, is taken to miss. It spares perfect lattices slivers.
    const double GRAZING
    # Low probes closer than this have no usable bisector, and are merged.
    const double SAME_PROBE
    # An atom's center counts as outside its cell from this depth on; before, its contact pieces only graze the face.
    const double OFF_CENTER
    # Cells are shifted this far against the pieces, so that a face which symmetry puts in a wall is on one side of it.
    const double CELL_SHIFT
    # Corners of the faces between grains that are closer than this become one vertex.
    const double WELD
    # A face whose normal has less than this cosine with a saddle's axis is sliced across the axis, not around it.
    const double STEEP
    # A panel is accepted when its rules of degree 5 and 9 differ by less, as a share of R^2;
    # the error left is far smaller.
    const double QUADRATURE_ERROR
    # Bound the work where an integrand jumps or is all round-off.
    enum: QUADRATURE_DEPTH
    enum: QUADRATURE_PANELS
