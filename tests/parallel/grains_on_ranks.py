"""Run under mpiexec by test_grains.py: compares with the serial result on every rank."""

import numpy as np
import pytest

import lammps_surface as ls
from tests.parallel.surfaces_on_ranks import WORLD, assert_same, shared_frame, shares
from tests.support.meshes import build_polycrystal, normals
from tests.support.samples import fcc, shaken

TOTALS = ["numbers", "volumes", "atom_counts", "orientations", "boundaries", "boundary_areas", "misorientations"]


def triangle_areas(grains):
    return np.linalg.norm(normals(grains.vertices, grains.triangles), axis=1)


def compare(arguments, labels):
    serial = ls.grains(ls.Frame(**arguments), labels)
    assert serial.grain_count > 2
    shared = None
    for rows in shares(arguments["positions"]):
        shared = ls.grains(shared_frame(arguments, rows), None if labels is None else labels[rows], previous=shared)
        for found, expected in ((shared, serial), (shared.smoothed(2), serial.smoothed(2))):
            assert_same(found, expected, rows, ["grain"], [*TOTALS, "triple_line_length"], 1e-8)
            areas = np.sort(np.concatenate(WORLD.allgather(triangle_areas(found))))
            assert np.abs(areas - np.sort(triangle_areas(expected))).max() == pytest.approx(0, abs=1e-8)
            assert WORLD.allreduce(len(found.junction_points)) == len(expected.junction_points)


if __name__ == "__main__":
    positions = shaken(build_polycrystal(40, 4).positions)
    compare({"positions": positions, "cell": [40] * 3, "pbc": (1, 1, 0), "radii": 1.28}, None)
    positions = shaken(build_polycrystal(44, 3, lattice="diamond", bond=2.35).positions)
    compare({"positions": positions, "cell": [44] * 3}, None)
    sites, cell = fcc(5, 5, 5)
    compare({"positions": sites[3:], "cell": cell, "pbc": (1, 0, 1)}, 1 + (sites[3:] @ [1, 0.4, 0.7] // 9).astype(int))
    if WORLD.rank == 0:
        print(f"grains agree on {WORLD.size} ranks")
