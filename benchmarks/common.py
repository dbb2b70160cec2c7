"""Inputs, clocks and the table that every benchmark shares."""

import ctypes
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from mpi4py import MPI  # noqa: F401  The wheel's LAMMPS finds its MPI library only after this.

# isort: split
import lammps

RADIUS, PROBE = 1.278, 1.137
POTENTIALS = Path(lammps.__file__).parent / "share" / "lammps" / "potentials"


@dataclass(frozen=True)
class Row:
    """One line of the table: what was measured against what, and the most that the ratio should be."""

    work: str
    cost: float
    peer: str
    peer_cost: float
    target: float | None = None
    unit: str = "µs"

    def __str__(self) -> str:
        ratio = self.cost / self.peer_cost
        verdict = "" if self.target is None else f"{self.target:g}" + ("" if ratio <= self.target else " (missed)")
        cost, peer_cost = (f"{value:.3g} {self.unit}" for value in (self.cost, self.peer_cost))
        return f"| {self.work} | {cost} | {self.peer} | {peer_cost} | {ratio:.2g} | {verdict} |"


HEADER = "| Work | Per atom | Against | Per atom | Ratio | Target |\n| --- | --- | --- | --- | --- | --- |"


def start(commands: str) -> Any:
    lmp = lammps.lammps(cmdargs=["-screen", "none", "-log", "none", "-nocite"])
    lmp.commands_string(commands)
    return lmp


def warm_copper(cells: tuple[int, int, int], carve: str = "", boundary: str = "p p p", steps: int = 40) -> Any:
    """Copper near 300 K under Mishin's potential."""
    nx, ny, nz = cells
    return start(f"""
        units metal
        boundary {boundary}
        lattice fcc 3.615
        region box block 0 {nx} 0 {ny} 0 {nz}
        create_box 1 box
        create_atoms 1 box
        {carve}
        pair_style eam/alloy
        pair_coeff * * "{POTENTIALS / "Cu_mishin1.eam.alloy"}" Cu
        neighbor 1.0 bin
        neigh_modify delay 0
        velocity all create 600 1 mom yes
        timestep 0.004
        fix move all nve
        run {steps} post no
    """)


def two_voids(cells: int, radius: float = 6) -> str:
    """Commands that cut two voids, of a radius in cells, from a cube."""
    middle, apart = cells / 2, min(cells / 4, 17)
    return f"""
        region left sphere {middle - apart} {middle} {middle} {radius}
        region right sphere {middle + apart} {middle} {middle} {radius}
        region voids union 2 left right
        delete_atoms region voids
    """


@cache
def copper_with_voids() -> Any:
    """The headline input: 249,000 atoms."""
    return warm_copper((40, 40, 40), two_voids(40))


def cost(work: Callable[[], Any], atoms: int, repeats: int = 5) -> float:
    """The best of several tries, in microseconds per atom."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return 1e6 * min(times) / atoms


def step_cost(lmp: Any, steps: int = 10) -> float:
    """One MD step, without a run's set-up."""
    lmp.command("run 0 post no")
    return cost(lambda: lmp.command(f"run {steps} pre no post no"), lmp.get_natoms(), 2) / steps


def compute_cost(lmp: Any, style: str, column: str = "") -> float:
    """A per-atom compute of LAMMPS's own, as the time that it adds to `run 0`."""
    plain = cost(lambda: lmp.command("run 0 post no"), lmp.get_natoms(), 3)
    lmp.commands_string(f"""
        compute peer all {style}
        compute total all reduce sum c_peer{column}
        thermo_style custom step pe c_total
    """)
    loaded = cost(lambda: lmp.command("run 0 post no"), lmp.get_natoms(), 2)
    lmp.commands_string("thermo_style one\nuncompute total\nuncompute peer")
    return loaded - plain


def peak_growth(work: Callable[[], Any]) -> int:
    """How many bytes the process's resident memory rises by, at most, during the work. Linux only."""

    def status(field: str) -> int:
        return 1024 * int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0])

    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = status("VmRSS")
    work()
    return status("VmHWM") - before
