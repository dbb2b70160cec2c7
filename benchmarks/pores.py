"""The largest cavity and pore-limiting diameters, in CPU time. It needs Debian's lammps-examples."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from common import Row

import lammps_surface as ls

sys.path.append(str(Path(__file__).resolve().parents[1]))
from tests.support.crystals import shaken
from tests.support.frameworks import framework, supercell, zeo_diameters


def cpu_time() -> float:
    """With that of child processes, where Zeo++ runs."""
    return time.process_time() + sum(os.times()[2:4])


def cost(analysis: Callable[[ls.Frame], Any], frame: ls.Frame, repeats: int) -> float:
    """The best of several tries, each on a new frame, in microseconds per atom."""
    times = []
    for _ in range(repeats):
        fresh, started = ls.Frame(frame.positions, frame.cell, radii=frame.radii), cpu_time()
        analysis(fresh)
        times.append(cpu_time() - started)
    return 1e6 * min(times) / len(frame)


def warm(frame: ls.Frame) -> ls.Frame:
    return ls.Frame(shaken(frame.positions, 0.05), frame.cell, radii=frame.radii)


def rows() -> Iterator[Row]:
    equal, unequal = framework("HKUST-1", 1.7), framework("HKUST-1", "vdw")
    samples = {
        "HKUST-1": supercell(equal, (2, 2, 2)),
        "HKUST-1, warm, a radius for each element": warm(supercell(unequal, (2, 2, 2))),
    }
    for name, frame in samples.items():
        ours = cost(ls.pore_sizes, frame, 3)
        yield Row(f"{name}, {len(frame):,} atoms", ours, "Zeo++", cost(zeo_diameters, frame, 1), 0.05)
    small = cost(ls.pore_sizes, warm(samples["HKUST-1"]), 3)
    for counts in (4, 4, 5), (9, 9, 10):
        frame = warm(supercell(equal, counts))
        spent = cost(ls.pore_sizes, frame, 1)
        yield Row(f"HKUST-1, warm, {len(frame):,} atoms", spent, "4,992 atoms", small, 1.2)
