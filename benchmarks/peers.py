"""Against other programs, from arrays to the result."""

import sys
from collections.abc import Iterator
from pathlib import Path

from common import PROBE, Row, cost
from inputs import NANOPOROUS, PERFECT, SAMPLES, THERMAL, Sample
from other_programs import mdapy_cells, ovito_cells, ovito_common_neighbors, ovito_mesh

import lammps_surface as ls

sys.path.append(str(Path(__file__).parents[1]))
from tests.support.peers import msms
from tests.support.samples import fcc_box, shaken


def our_costs(sample: Sample) -> dict[str, float]:
    works = {
        "mesh and voids": lambda frame: ls.surface_mesh(frame, PROBE),
        "volumes": lambda frame: ls.atomic_volumes(frame, PROBE),
        "radical cells": lambda frame: ls.voronoi(frame, contract=False),
        "cells and shapes": ls.voronoi,
        "bond pairs": lambda frame: ls.bond_pairs(frame, sample.cutoff),
    }
    atoms = len(sample.frame())
    return {name: cost(lambda work=work: work(sample.frame()), atoms) for name, work in works.items()}


def against_peers(sample: Sample, ours: dict[str, float]) -> Iterator[Row]:
    frame, half = sample.frame(), 0.5 if sample is THERMAL else None

    def row(work: str, peer: str, peer_cost: float, target: float | None) -> Row:
        return Row(f"{sample.name}: {work}", ours[work], peer, peer_cost, target)

    target = {THERMAL: 1 / 25, NANOPOROUS: 0.333}.get(sample)
    yield row("mesh and voids", "OVITO's mesh", ovito_mesh(frame, PROBE, False), target)
    if sample is THERMAL:
        yield row("mesh and voids", "OVITO's mesh with volumes", ovito_mesh(frame, PROBE, True), 1 / 100)
    cells = {"mdapy's cells": mdapy_cells(frame), "OVITO's cells": ovito_cells(frame)}
    fastest, other = sorted(cells.items(), key=lambda peer: peer[1])
    for work in ("volumes", "radical cells", "cells and shapes"):
        yield row(work, *fastest, half)
    yield row("cells and shapes", *other, half)
    yield row("bond pairs", "OVITO, fixed cutoff", ovito_common_neighbors(frame, sample.cutoff), half)


def rows() -> Iterator[Row]:
    ours = {}
    for sample in SAMPLES:
        ours[sample] = our_costs(sample)
        yield from against_peers(sample, ours[sample])
    for work, spent in ours[PERFECT].items():
        yield Row(f"{PERFECT.name}: {work}", spent, THERMAL.name, ours[THERMAL][work], 2)

    for name, wire in (("perfect", fcc_box(12, 40, 12)), ("warm", shaken(fcc_box(12, 40, 12)))):
        ours = cost(lambda wire=wire: ls.atomic_volumes(ls.Frame(wire, radii=1.28), 1.28), len(wire))
        theirs = 1e6 * min(msms(wire, 1.28, 1.28)[1] for _ in range(3)) / len(wire)
        yield Row(f"Volumes of a {name} 25,313-atom nanowire", ours, "MSMS's totals", theirs, 1)
