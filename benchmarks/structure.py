"""Local structure, from LAMMPS's arrays to the deck's fields."""

from collections.abc import Iterator

from common import CUTOFF, Row, compute_cost, hook_cost
from inputs import THERMAL, copper_with_voids
from other_programs import ovito_common_neighbors

import lammps_surface as ls


def rows() -> Iterator[Row]:
    lmp, computes = copper_with_voids(), ls.computes
    cna = "`compute cna/atom`", compute_cost(lmp, f"cna/atom {CUTOFF}")
    yield Row("Bond pairs", hook_cost(lmp, computes.BondPairs(CUTOFF)), *cna, 1 / 5)
    adaptive = hook_cost(lmp, computes.BondPairs(adaptive=True), repeats=3)
    yield Row(
        "Bond pairs, adaptive cutoff",
        adaptive,
        "OVITO, adaptive cutoff",
        ovito_common_neighbors(THERMAL.frame(), None),
    )
    centro = "`compute centro/atom`", compute_cost(lmp, "centro/atom fcc")
    yield Row("Coordination and both symmetries", hook_cost(lmp, computes.Defects(CUTOFF), repeats=3), *centro)
    voronoi = "`compute voronoi/atom`", compute_cost(lmp, "voronoi/atom", "[1]")
    yield Row("Cell volumes", hook_cost(lmp, computes.Voronoi(contract=False), repeats=3), *voronoi, 0.333)
    yield Row("Cells with contraction", hook_cost(lmp, computes.Voronoi(), repeats=3), *voronoi, 1)
