"""Local structure, from LAMMPS's arrays to the deck's fields."""

import time
from collections.abc import Iterator
from typing import Any

from common import CUTOFF, Row, attach, compute_cost, hook_cost
from inputs import THERMAL, copper_with_voids
from other_programs import ovito_common_neighbors

import lammps_surface as ls


def cost_during_run(lmp: Any, compute: Any, repeats: int = 7) -> float:
    """Only an analysis right after the forces can use LAMMPS's neighbor list, so it is timed from inside."""
    hook, times = attach(lmp, compute), []
    analyze = hook._analyze

    def timed(*arguments: Any, **options: Any) -> None:
        started = time.perf_counter()
        analyze(*arguments, **options)
        times.append(time.perf_counter() - started)

    hook._analyze = timed
    for _ in range(repeats):
        lmp.command("run 0 post no")
    hook.detach()
    return 1e6 * min(times) / lmp.get_natoms()


def rows() -> Iterator[Row]:
    lmp, computes = copper_with_voids(), ls.computes
    cna = "`compute cna/atom`", compute_cost(lmp, f"cna/atom {CUTOFF}")
    yield Row("Bond pairs on LAMMPS's list", cost_during_run(lmp, computes.BondPairs(CUTOFF)), *cna, 1 / 5)
    yield Row("Bond pairs on the grid", hook_cost(lmp, computes.BondPairs(CUTOFF)), *cna, 1 / 5)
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
