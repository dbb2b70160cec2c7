"""The dual network, in CPU time on one thread and in peak memory. It needs no LAMMPS run, and takes under a minute."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from common import Row, peak_growth

import lammps_surface as ls

# Sites of the cubic cell, cells along a side, and the noise per axis in cell lengths.
SAMPLES = {
    "Warm fcc": ([[0, 0, 0], [0.5, 0.5, 0], [0.5, 0, 0.5], [0, 0.5, 0.5]], 30, 0.023),
    "Warm bcc": ([[0, 0, 0], [0.5, 0.5, 0.5]], 38, 0.028),
    "Disordered": ([[0, 0, 0], [0.5, 0.5, 0], [0.5, 0, 0.5], [0, 0.5, 0.5]], 30, 0.12),
}
MOST_MICROSECONDS, MOST_BYTES = 10, 1000


def cpu_cost(work: Callable[[], Any], atoms: int) -> float:
    times = []
    for _ in range(3):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return 1e6 * min(times) / atoms


def rows_of(name: str, positions: Any, side: int) -> Iterator[Row]:
    def tables() -> str:
        return ls.simplices(ls.Frame(positions, [side] * 3, threads=1, copy=False)).tables()

    name = f"{name}, {len(positions):,} atoms: simplices and their tables"
    yield Row(name, cpu_cost(tables, len(positions)), "The aim", MOST_MICROSECONDS, 1)
    yield Row("Their peak memory", peak_growth(tables) / len(positions), "The aim", MOST_BYTES, 1, "B")


def rows() -> Iterator[Row]:
    for name, (sites, side, noise) in SAMPLES.items():
        lattice = (np.indices([side] * 3).reshape(3, -1).T[:, None] + sites).reshape(-1, 3)
        yield from rows_of(name, np.random.default_rng(0).normal(lattice, noise), side)
