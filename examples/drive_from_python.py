"""Drive LAMMPS from Python: hollow out copper shell by shell and measure the void.

python drive_from_python.py        or        mpiexec -n 2 python drive_from_python.py
"""

from mpi4py import MPI  # isort: skip  (first, so that the LAMMPS wheel finds its MPI library)
from lammps import lammps

import lammps_surface as ls

lmp = lammps(cmdargs=["-screen", "none", "-log", "none"])
lmp.commands_string("""
units metal
lattice fcc 3.615
region box block 0 6 0 6 0 6
create_box 1 box
create_atoms 1 box
mass 1 63.546
""")
hook = ls.attach(lmp, "cu", radii=1.28, probe=1.14, computes=[ls.computes.Surface()])

# The first radius takes out one atom, and each of the others one more shell of neighbors.
for shell, radius in enumerate([1.0, 3.0, 4.0, 4.7]):
    lmp.command(f"region hole{shell} sphere $(lx/2) $(ly/2) $(lz/2) {radius} units box")
    lmp.command(f"delete_atoms region hole{shell}")
    found = hook.update()
    if MPI.COMM_WORLD.rank == 0:
        print(f"{shell} shells: {found['void_count']} void of {found['void_volume']:.2f} A^3")

lmp.close()
