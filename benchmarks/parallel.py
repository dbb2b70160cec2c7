"""A surface with smoothing, volumes and bond pairs on two cores."""

import json
from collections.abc import Iterator

from common import CUTOFF, PROBE, Row, cost, hook_cost, in_new_process, usual_computes
from inputs import THERMAL, copper_with_voids
from mpi4py import MPI

import lammps_surface as ls

TARGET = 0.588  # 1 / 1.7


def analyze(frame: ls.Frame) -> None:
    ls.surface_mesh(frame, PROBE).smoothed(10)
    ls.atomic_volumes(frame, PROBE)
    ls.bond_pairs(frame, CUTOFF)


def rows() -> Iterator[Row]:
    atoms = len(THERMAL.frame())
    one, two = (cost(lambda n=n: analyze(THERMAL.frame(threads=n)), atoms, 15) for n in (1, 2))
    yield Row("Two threads, from arrays", two, "One thread", one, TARGET)
    one, two = (in_new_process(__file__, ranks=ranks) for ranks in (1, 2))
    yield Row("Two ranks, in LAMMPS", two, "One rank", one, TARGET)


if __name__ == "__main__":
    spent = MPI.COMM_WORLD.allreduce(hook_cost(copper_with_voids(), *usual_computes(), repeats=15), MPI.MAX)
    if MPI.COMM_WORLD.Get_rank() == 0:
        print(json.dumps(spent))
