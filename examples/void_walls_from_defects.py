"""Meshes the walls of two voids from the bare positions of the atoms that are not fcc."""

import numpy as np

import lammps_surface as ls

corners = np.indices((20, 14, 14)).reshape(3, -1).T
sites = 3.615 * (corners[:, None] + [[0, 0, 0], [0.5, 0.5, 0], [0.5, 0, 0.5], [0, 0.5, 0.5]]).reshape(-1, 3)
for center, radius in (([20, 25, 25], 12), ([52, 25, 25], 9)):
    sites = sites[np.linalg.norm(sites - center, axis=1) > radius]
frame = ls.Frame(sites + np.random.default_rng(0).normal(0, 0.05, sites.shape), cell=3.615 * np.array([20, 14, 14]))
defects = frame.positions[ls.bond_pairs(frame).structure != 1]

# A ball too large to slip between the points rolls on the inside of each wall, and on its outside.
print("rolling ball:", *(f"{void.volume:.0f}" for void in ls.points.rolling_ball(defects, 2.45).voids))
print("all the atoms:", *(f"{void.volume:.0f}" for void in ls.surface_mesh(frame).voids))
# Sculpting needs no length. It finds the outside of the walls, so these voids are a little larger.
print("sculpted, both:", f"{np.linalg.det(defects[ls.points.sculpt(defects)]).sum() / 6:.0f}")
