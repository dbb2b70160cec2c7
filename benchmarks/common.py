"""The clocks and the table that every benchmark shares."""

import ctypes
import json
import re
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mpi4py import MPI  # noqa: F401  The wheel's LAMMPS finds its MPI library only after this.

# isort: split
import lammps

import lammps_surface as ls

RADIUS, PROBE, CUTOFF = 1.278, 1.137, 3.087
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


def in_new_process(script: str, *arguments: object, ranks: int = 1) -> Any:
    """What the script prints, as JSON."""
    mpiexec = [str(Path(sys.executable).with_name("mpiexec")), "-n", str(ranks)]
    command = [*mpiexec, sys.executable, script, *map(str, arguments)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=1800).stdout)


def start(commands: str) -> Any:
    lmp = lammps.lammps(cmdargs=["-screen", "none", "-log", "none", "-nocite"])
    lmp.commands_string(commands)
    return lmp


def cost(work: Callable[[], Any], atoms: int, repeats: int = 5) -> float:
    """The best of several tries, in microseconds per atom."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return 1e6 * min(times) / atoms


def attach(lmp: Any, *computes: Any, radii: Any = RADIUS) -> Any:
    return ls.attach(lmp, "cu", every=100, radii=radii, probe=PROBE, computes=computes)


def usual_computes(cutoff: float = CUTOFF) -> list[Any]:
    return [ls.computes.Surface(smooth=10), ls.computes.Volumes(), ls.computes.BondPairs(cutoff)]


def hook_cost(lmp: Any, *computes: Any, repeats: int = 7) -> float:
    hook = attach(lmp, *computes)
    spent = cost(hook.update, lmp.get_natoms(), repeats)
    hook.detach()
    return spent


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
