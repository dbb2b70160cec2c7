"""Meshes and volumes, from LAMMPS's arrays to the deck's fields."""

from collections.abc import Iterator
from typing import Any

from common import PROBE, RADIUS, Row, compute_cost, copper_with_voids, cost, peak_growth, step_cost

import lammps_surface as ls


def attach(lmp: Any, *computes: Any) -> Any:
    return ls.attach(lmp, "cu", every=100, radii=RADIUS, probe=PROBE, computes=computes)


def hook_cost(lmp: Any, *computes: Any, repeats: int = 7) -> float:
    hook = attach(lmp, *computes)
    spent = cost(hook.update, lmp.get_natoms(), repeats)
    hook.detach()
    return spent


def rows() -> Iterator[Row]:
    lmp, hooks = copper_with_voids(), []

    def attach_and_analyse() -> None:
        hooks.append(attach(lmp, ls.computes.Surface(smooth=10), ls.computes.Volumes()))
        for _ in range(3):
            assert hooks[0].update()["void_count"] == 2

    memory = peak_growth(attach_and_analyse) / lmp.get_natoms()
    hooks[0].detach()
    step, voronoi = step_cost(lmp), compute_cost(lmp, "voronoi/atom", "[1]")
    yield Row("Mesh and voids", hook_cost(lmp, ls.computes.Surface()), "EAM step", step, 0.5)
    yield Row("The same with 10 smoothing sweeps", hook_cost(lmp, ls.computes.Surface(smooth=10)), "EAM step", step)
    yield Row("Volumes", hook_cost(lmp, ls.computes.Volumes(), repeats=3), "`compute voronoi/atom`", voronoi, 0.5)
    yield Row("Peak extra memory of all three, fields included", memory, "Budget", 200, 1, "bytes")
