"""Run under mpiexec by test_ranks.py: shares frames out and compares with the serial result on every rank."""

from collections import Counter

import numpy as np
import pytest
from mpi4py import MPI

import lammps_surface as ls

from .checks import facets_of
from .samples import carved, cluster, degenerate, fcc, fcc_box, foam, shaken

WORLD = MPI.COMM_WORLD


def cases():
    positions, cell = foam(2, holes=7)
    yield {"positions": positions, "cell": cell}, None
    yield {"positions": positions, "cell": cell, "pbc": (1, 0, 1), "radii": np.resize([1, 1.4], len(positions))}, 1.5
    sites, cell = fcc(7, 7, 7)
    yield {"positions": np.vstack([carved(sites, [1, 1, 1], 10, cell), fcc_box(1, 1, 1)]), "cell": cell}, None
    yield {"positions": sites[:500:7], "cell": cell, "radii": 0.5}, None
    positions, radii, probe = cluster(1, 40, 0.7)
    yield {"positions": positions, "radii": radii}, probe
    yield from map(degenerate, range(12))


def shares(positions):
    """Slabs that leave the last rank empty, and a deal at random."""
    order = np.argsort(positions[:, 0], kind="stable")
    yield [*np.array_split(order, WORLD.size - 1), order[:0]][WORLD.rank]
    yield np.random.default_rng(0).permutation(len(positions))[WORLD.rank :: WORLD.size]


def shared_frame(arguments, rows):
    arguments = arguments | {"positions": arguments["positions"][rows], "ids": rows + 1}
    if np.ndim(arguments.get("radii")):
        arguments["radii"] = arguments["radii"][rows]
    return ls.Frame(**arguments, comm=WORLD)


def assert_same(found, expected, rows, per_atom, totals):
    for name in per_atom:
        assert getattr(found, name) == pytest.approx(getattr(expected, name)[rows], abs=1e-10), name
    for name in totals:
        assert getattr(found, name) == pytest.approx(getattr(expected, name), rel=1e-11, abs=1e-10), name


def assert_same_mesh(found, expected, rows):
    assert sum(WORLD.allgather(facets_of(found)), Counter()) == facets_of(expected)
    assert_same(
        found, expected, rows, ["is_surface", "region", "facet_area"], ["area", "solid_volume", "surface_atoms"]
    )
    for void, serial in zip(found.voids, expected.voids, strict=True):
        assert_same(void, serial, rows, [], ["volume", "area", "center"])


def compare(arguments, probe):
    serial = ls.Frame(**arguments)
    mesh, cells = ls.surface_mesh(serial, probe), ls.atomic_volumes(serial, probe)
    for rows in shares(serial.positions):
        frame = shared_frame(arguments, rows)
        shared = ls.surface_mesh(frame, probe)
        assert_same_mesh(shared, mesh, rows)
        assert_same_mesh(shared.smoothed(3), mesh.smoothed(3), rows)
        per_atom = ["volume", "cell_area", "exposed_area", "core_volume"]
        assert_same(ls.atomic_volumes(frame, probe), cells, rows, per_atom, ["total_volume", "total_exposed_area"])


def every_rank_gets_the_error():
    positions = shaken(fcc_box(2, 2, 2)) + 30 * WORLD.rank
    last = WORLD.rank == WORLD.size - 1
    with pytest.raises(ls.InputError, match="NaN"):
        ls.Frame(positions * (np.nan if last else 1), comm=WORLD)
    with pytest.raises(ls.InputError, match="same cell"):
        ls.Frame(positions, [500, 500, 500 + last], comm=WORLD)
    with pytest.raises(ls.InputError, match="same probe"):
        ls.surface_mesh(ls.Frame(positions, comm=WORLD), -1 if last else 1)
    positions[0] = 0 if last or WORLD.rank == 0 else positions[0]
    with pytest.raises(ls.InputError, match="coincident"):
        ls.surface_mesh(ls.Frame(positions, comm=WORLD))


if __name__ == "__main__":
    count = 0
    for arguments, probe in cases():
        compare(arguments, probe)
        count += 1
    every_rank_gets_the_error()
    if WORLD.rank == 0:
        print(f"{count} frames agree on {WORLD.size} ranks")
