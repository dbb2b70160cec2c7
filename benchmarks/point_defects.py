"""Point defects in warm iron, and diamond identification in warm silicon."""

from collections.abc import Iterator

from common import POTENTIALS, Row, cost, start, step_cost
from other_programs import ovito_diamond, ovito_wigner_seitz

import lammps_surface as ls

CUBE = "units metal\nlattice {0}\nregion box block 0 {1} 0 {1} 0 {1}\ncreate_box 1 box\ncreate_atoms 1 box\n"
IRON = CUBE.format("bcc 2.86", 50) + f"pair_style eam/fs\npair_coeff * * {POTENTIALS}/Fe_mm.eam.fs Fe\nneighbor 1 bin\n"
SILICON = CUBE.format("diamond 5.431", 31) + f"mass 1 28.09\npair_style sw\npair_coeff * * {POTENTIALS}/Si.sw Si\n"
# About a hundred vacancies and as many interstitials.
DAMAGE = """
    variable gone atom id%2477==0
    group gone variable gone
    delete_atoms group gone compress no
    lattice sc 28.6 origin 0.05 0.025 0
    create_atoms 1 box
"""
WARMING = "velocity all create 1200 1 loop geom\nfix move all nve/limit 0.1\ntimestep 0.003\nrun 15 post no"


def afresh(frame: ls.Frame) -> ls.Frame:
    """Without what earlier analyses have left with it."""
    return ls.Frame(frame.positions, frame.cell, ids=frame.ids, origin=frame.origin, copy=False)


def iron_rows() -> Iterator[Row]:
    lmp = start(IRON)
    reference, compute = ls.Frame.from_lammps(lmp, 1.24), ls.computes.PointDefects(store=False)
    hook = ls.attach(lmp, "fe", every=1000, radii=1.24, computes=[compute])
    hook.update()
    lmp.commands_string(DAMAGE + WARMING)
    frame = ls.Frame.from_lammps(lmp, 1.24)
    in_deck = cost(hook.update, len(frame), 7)
    hook.detach()
    yield Row("Point defects in a deck", in_deck, "An EAM step", step_cost(lmp, 5), 0.3)
    ovito = "OVITO's Wigner-Seitz analysis", ovito_wigner_seitz(frame, reference)
    yield Row("Point defects", cost(lambda: ls.point_defects(frame, reference), len(frame), 7), *ovito, 0.333)
    first = cost(lambda: ls.point_defects(frame, afresh(reference)), len(frame), 3)
    yield Row("The same, for the first frame of a reference", first, *ovito)


def rows() -> Iterator[Row]:
    yield from iron_rows()
    lmp = start(SILICON + WARMING)
    frame = ls.Frame.from_lammps(lmp, 1.18)
    ovito = "OVITO's diamond identification", ovito_diamond(frame)
    yield Row(
        "Diamond lattices", cost(lambda: ls.bond_pairs(afresh(frame), 3.0, diamond=True), len(frame)), *ovito, 0.5
    )
    by_default = cost(lambda: ls.bond_pairs(afresh(frame), diamond=True), len(frame), 3)
    yield Row("The same, with the choice of a cutoff", by_default, *ovito, 0.5)
