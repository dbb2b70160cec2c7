"""The defaults are the same to the last bit, however the atoms are ordered and shared out."""

import warnings

import numpy as np
from mpi4py import MPI

import lammps_surface as ls
from tests.support import materials
from tests.support.materials import CRYSTALS, block

COMM = MPI.COMM_WORLD
warnings.simplefilter("ignore", ls.ResultWarning)


def results(atoms, radii, rows, comm):
    frame = ls.Frame(
        atoms.positions[rows], atoms.cell[:], radii=radii, types=atoms.numbers[rows], ids=rows + 1, comm=comm
    )
    volumes, found = ls.atomic_volumes(frame), ls.defects(frame)
    lengths = frame.communicator.max(frame.radii.max(initial=0)), volumes.probe, found.cutoff, ls.voronoi(frame).reach
    return lengths, volumes.volume, found.centro_symmetry


samples = [
    (materials.water(28), None),
    (materials.hydride(0.3), {46: 1.37, 1: 0.3}),
    (block(CRYSTALS["calcite"]), None),
    (block(materials.ZEOLITE_A, 20, 0.05), None),
    (materials.with_shells(block(CRYSTALS["salt"]), 0.05), None),
    (materials.with_shells(block(CRYSTALS["salt"], noise=0.05), 0), None),
]
for atoms, radii in samples:
    lengths, volumes, symmetry = results(atoms, radii, np.arange(len(atoms)), None)
    shuffled = np.random.default_rng(0).permutation(len(atoms))
    # In the second, the last rank has no atoms.
    for rows in shuffled[COMM.rank :: COMM.size], [*np.array_split(shuffled, COMM.size - 1), shuffled[:0]][COMM.rank]:
        shared = results(atoms, radii, rows, COMM)
        assert shared[0] == lengths, (shared[0], lengths)
        assert np.allclose(shared[1], volumes[rows]) and np.allclose(shared[2], symmetry[rows])
print("defaults agree")
