"""Against other programs, from arrays to the result."""

import sys
from collections.abc import Iterator
from pathlib import Path

from common import PROBE, RADIUS, Row, copper_with_voids, cost

import lammps_surface as ls

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from geometry.peers import msms, ovito_surface
from geometry.samples import fcc_box, shaken


def rows() -> Iterator[Row]:
    copper = ls.Frame.from_lammps(copper_with_voids(), RADIUS)
    positions, cell, atoms = copper.positions, copper.cell, len(copper)
    mesh = cost(lambda: ls.surface_mesh(ls.Frame(positions, cell, radii=RADIUS), PROBE), atoms)
    for name, regions in (("OVITO's mesh", False), ("OVITO's mesh with volumes", True)):
        yield Row("Mesh and voids", mesh, name, cost(ovito_surface(positions, cell, RADIUS + PROBE, regions), atoms, 1))

    for name, wire in (("perfect", fcc_box(12, 40, 12)), ("warm", shaken(fcc_box(12, 40, 12)))):
        ours = cost(lambda wire=wire: ls.atomic_volumes(ls.Frame(wire, radii=1.28), 1.28), len(wire))
        theirs = 1e6 * min(msms(wire, 1.28, 1.28)[1] for _ in range(3)) / len(wire)
        yield Row(f"Volumes of a {name} 25,313-atom nanowire", ours, "MSMS's totals", theirs, 1)
