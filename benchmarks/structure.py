"""Local structure, from LAMMPS's arrays to the deck's fields."""

import time
from collections.abc import Iterator
from typing import Any

from common import Row, compute_cost, copper_with_voids, cost
from surfaces import attach, hook_cost

import lammps_surface as ls

CUTOFF = 3.087


def cost_during_run(lmp: Any, compute: Any, repeats: int = 7) -> float:
    """Only an analysis right after the forces can use LAMMPS's neighbour list, so it is timed from inside."""
    hook, times = attach(lmp, compute), []
    analyse = hook._analyse

    def timed(*arguments: Any, **options: Any) -> None:
        started = time.perf_counter()
        analyse(*arguments, **options)
        times.append(time.perf_counter() - started)

    hook._analyse = timed
    for _ in range(repeats):
        lmp.command("run 0 post no")
    hook.detach()
    return 1e6 * min(times) / lmp.get_natoms()


def ovito_cost(frame: ls.Frame, adaptive: bool) -> float:
    from ovito.data import DataCollection
    from ovito.modifiers import CommonNeighborAnalysisModifier as Modifier

    data = DataCollection()
    data.create_cell([[*row, start] for row, start in zip(frame.cell.T, frame.origin, strict=True)], tuple(frame.pbc))
    data.create_particles().create_property("Position", data=frame.positions)
    modifier = Modifier(mode=Modifier.Mode.AdaptiveCutoff if adaptive else Modifier.Mode.FixedCutoff, cutoff=CUTOFF)
    return cost(lambda: data.clone().apply(modifier), len(frame), 3)


def rows() -> Iterator[Row]:
    lmp, computes = copper_with_voids(), ls.computes
    cna = "`compute cna/atom`", compute_cost(lmp, f"cna/atom {CUTOFF}")
    yield Row("Bond pairs on LAMMPS's list", cost_during_run(lmp, computes.BondPairs(CUTOFF)), *cna, 1 / 5)
    on_grid = hook_cost(lmp, computes.BondPairs(CUTOFF))
    yield Row("Bond pairs on the grid", on_grid, *cna, 1 / 5)
    frame = ls.Frame.from_lammps(lmp, radii=1)
    yield Row("The same", on_grid, "OVITO, fixed cutoff", ovito_cost(frame, adaptive=False))
    adaptive = hook_cost(lmp, computes.BondPairs(adaptive=True), repeats=3)
    yield Row("Bond pairs, adaptive cutoff", adaptive, "OVITO, adaptive cutoff", ovito_cost(frame, adaptive=True))
    centro = "`compute centro/atom`", compute_cost(lmp, "centro/atom fcc")
    yield Row("Coordination and both symmetries", hook_cost(lmp, computes.Defects(CUTOFF), repeats=3), *centro)
    voronoi = "`compute voronoi/atom`", compute_cost(lmp, "voronoi/atom", "[1]")
    yield Row("Cell volumes", hook_cost(lmp, computes.Voronoi(contract=False), repeats=3), *voronoi, 0.333)
    yield Row("Cells with contraction", hook_cost(lmp, computes.Voronoi(), repeats=3), *voronoi, 1)
