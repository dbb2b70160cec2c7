"""Each kernel in a deck, by `neighbor_source`, against the package's own halo and grid. CPU time at 61,000 atoms."""

import time
from collections.abc import Iterator
from typing import Any

from common import CUTOFF, POTENTIALS, PROBE, RADIUS, Row
from inputs import two_voids, warm_copper

import lammps_surface as ls
from lammps_surface.analysis.surface.probe_search import ProbeSearch

CELLS, REACH, ROUNDS = 25, 5.06, 7
SOURCES = {"own": "", "auto": "by default", "lammps": "on the list"}
KERNELS = {
    "Search": lambda frame: ProbeSearch(frame, PROBE),
    "Cells": lambda frame: ls.voronoi(frame, reach=REACH, contract=False),
    "Bond pairs": lambda frame: ls.bond_pairs(frame, CUTOFF),
}
MEAM = f'pair_style meam\npair_coeff * * "{POTENTIALS / "library.meam"}" Cu "{POTENTIALS / "Cu.meam"}" Cu'


class Timed(ls.computes.Compute):
    """A hook for each try, so that each pays for all that it borrows."""

    def __init__(self, kernel: Any, record: Any) -> None:
        self.kernel, self.record = kernel, record

    def measure(self, sample: Any) -> dict[str, Any]:
        started = time.process_time()
        self.kernel(sample.frame)
        self.record(time.process_time() - started)
        return {}


def least_times(lmp: Any) -> dict[tuple[str, str], float]:
    """In µs per atom. All hooks run in turn at the start of one run."""
    times: dict[tuple[str, str], list[float]] = {(kernel, source): [] for kernel in KERNELS for source in SOURCES}
    hooks = []
    for number, (kernel, source) in enumerate(list(times) * ROUNDS):
        timed = Timed(KERNELS[kernel], times[kernel, source].append)
        hooks.append(ls.attach(lmp, f"t{number}", radii=RADIUS, probe=PROBE, neighbor_source=source, computes=[timed]))
    lmp.command("run 0 post no")
    for hook in hooks:
        hook.detach()
    return {key: 1e6 * min(spent) / lmp.get_natoms() for key, spent in times.items()}


def rows() -> Iterator[Row]:
    lmp = warm_copper((CELLS,) * 3, two_voids(CELLS, 4), steps=10)
    lmp.command("neighbor 2.0 bin")
    for potential, commands in (("EAM", ""), ("MEAM", MEAM)):
        lmp.commands_string(commands)
        least = least_times(lmp)
        for (kernel, source), cost in least.items():
            if source != "own":
                work, target = f"{kernel}, {potential}, {SOURCES[source]}", 1.1 if source == "auto" else None
                yield Row(work, cost, "Own halo and grid", least[kernel, "own"], target)
