"""Samples made by LAMMPS, with the results of its own computes."""

from contextlib import closing
from functools import cache
from pathlib import Path

from mpi4py import MPI  # noqa: F401  The wheel's LAMMPS finds its MPI library only after this.

# isort: split
import lammps
import numpy as np

import lammps_surface as ls

POTENTIALS = Path(lammps.__file__).parent / "share" / "lammps" / "potentials"


def started(commands):
    lmp = lammps.lammps(cmdargs=["-screen", "none", "-log", "none", "-nocite"])
    lmp.commands_string(commands)
    return closing(lmp)


def lammps_compute(frame, style, reach, setup=""):
    """A per-atom compute for a periodic frame whose cell is lower triangular."""
    (lx, _, _), (xy, ly, _), (xz, yz, lz) = frame.cell.tolist()
    with started(f"""
        atom_modify map yes sort 0 0
        region box prism 0 {lx} 0 {ly} 0 {lz} {xy} {xz} {yz}
        create_box {frame.types.max()} box
        mass * 1
        pair_style zero {reach}
        pair_coeff * *
    """) as lmp:
        inside = ((frame.positions - frame.origin) @ np.linalg.inv(frame.cell) + 1e-9) % 1 @ frame.cell
        lmp.create_atoms(len(frame), list(range(1, len(frame) + 1)), frame.types.tolist(), inside.ravel().tolist())
        assert lmp.get_natoms() == len(frame)
        column = "[1]" if style.startswith("voronoi") else ""
        lmp.commands_string(f"""
            {setup}
            compute peer all {style}
            compute total all reduce sum c_peer{column}
            thermo_style custom step c_total
            run 0 post no
        """)
        values = lmp.numpy.extract_compute("peer", 1, 2 if column else 1)[: len(frame)]
        return values[np.argsort(lmp.numpy.extract_atom("id")[: len(frame)])]


def _after(commands, radii):
    with started(commands) as lmp:
        return ls.Frame.from_lammps(lmp, radii=radii)


@cache
def melt():
    """Copper at 1400 K."""
    return _after(
        f"""
        units metal
        lattice fcc 3.75
        region box block 0 6 0 6 0 6
        create_box 1 box
        create_atoms 1 box
        pair_style eam
        pair_coeff * * "{POTENTIALS / "Cu_u3.eam"}"
        velocity all create 8000 1
        timestep 0.004
        fix heat all nvt temp 4000 1400 0.1
        run 500
        """,
        1.28,
    )


@cache
def glass():
    """Cu-Zr, quenched in a sheared cell."""
    return _after(
        f"""
        units metal
        lattice bcc 3.27
        region box prism 0 6 0 6 0 6 1 -1 2
        create_box 2 box
        create_atoms 1 box basis 2 2
        pair_style eam/fs
        pair_coeff * * "{POTENTIALS / "CuZr_mm.eam.fs"}" Cu Zr
        velocity all create 9000 1
        timestep 0.004
        fix heat all nvt temp 5000 100 0.1
        run 500
        """,
        {1: 1.28, 2: 1.6},
    )


@cache
def oxide():
    """Silica glass at its real density, from a melt of cristobalite. Type 1 is silicon."""
    silicon = np.array([[0, 0, 0], [0, 4, 4], [4, 0, 4], [4, 4, 0]])
    oxygen = [site + arm for site in silicon for arm in ([1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1])]
    sites = np.vstack([silicon, silicon + 2, oxygen]) % 8 / 8
    return _after(
        f"""
        units metal
        lattice custom 7.13 {" ".join(f"basis {x} {y} {z}" for x, y, z in sites)}
        region box block 0 2 0 2 0 3
        create_box 2 box
        create_atoms 2 box {" ".join(f"basis {k} 1" for k in range(1, 9))}
        mass 1 28.09
        mass 2 16
        pair_style vashishta
        pair_coeff * * "{POTENTIALS / "SiO.1990.vashishta"}" Si O
        velocity all create 14000 1
        timestep 0.002
        fix heat all nvt temp 8000 300 0.1
        run 700
        """,
        {1: 0.42, 2: 1.3},
    )
