"""What a hook of a surface, volumes and bond pairs costs on the steps between its analyses, at 32,000 atoms."""

import os
from collections.abc import Iterator
from typing import Any

from common import PROBE, RADIUS, Row, cost, step_cost, usual_computes
from inputs import warm_copper

import lammps_surface as ls

STEPS, ROUNDS = 400, 7
# About as often as the warm metal rebuilds its lists, which is when the fields move with their atoms.
REBUILD_EVERY = 20


def forceless_step(lmp: Any) -> float:
    lmp.command("run 0 post no")
    return cost(lambda: lmp.command(f"run {STEPS} pre no post no"), lmp.get_natoms(), 1) / STEPS


def added_by_hook(lmp: Any) -> float:
    """The least time with a hook less the least without, in turns."""
    plain, hooked = [], []
    for _ in range(ROUNDS):
        plain.append(forceless_step(lmp))
        hook = ls.attach(lmp, "cu", every=10**9, radii=RADIUS, probe=PROBE, computes=usual_computes())
        hooked.append(forceless_step(lmp))
        hook.detach()
    return min(hooked) - min(plain)


def rows() -> Iterator[Row]:
    lmp = warm_copper((20, 20, 20))
    whole = step_cost(lmp, REBUILD_EVERY)
    # The forces vary by far more than a hook adds, so it is timed without them. The atoms drift through the box's
    # faces, and are sorted and given their ghosts as before.
    lmp.commands_string(f"""
        pair_style none
        comm_modify cutoff 6.5
        atom_modify sort 1000 3.25
        neighbor 1.0 nsq
        neigh_modify every {REBUILD_EVERY} check no
        velocity all set 2 2 2 units box
    """)
    for route, setting in (("With the plugin", "on"), ("Without the plugin", "off")):
        os.environ["LAMMPS_SURFACE_PLUGIN"] = setting
        yield Row(route, added_by_hook(lmp), "An EAM step", whole, 0.002)
    del os.environ["LAMMPS_SURFACE_PLUGIN"]
