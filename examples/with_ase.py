"""Builds a hollow gold particle with ASE, measures it, and stores each atom's volume in extended XYZ."""

import ase.io
import numpy as np
from ase.cluster import Icosahedron

import lammps_surface as ls

atoms = Icosahedron("Au", noshells=7)
del atoms[np.linalg.norm(atoms.positions - atoms.get_center_of_mass(), axis=1) < 6]

frame = ls.Frame.from_ase(atoms, radii={"Au": 1.44})
mesh = ls.surface_mesh(frame)
print(f"{len(atoms)} atoms, {mesh.surface_atoms} at surfaces; {mesh.void_count} void of {mesh.void_volume:.0f} Å³")

atoms.set_array("is_surface", mesh.is_surface)
atoms.set_array("volume", ls.atomic_volumes(frame).volume)
ase.io.write("hollow_particle.xyz", atoms)
print("Wrote hollow_particle.xyz")
