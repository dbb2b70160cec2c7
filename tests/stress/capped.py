"""Run by test_limits.py, with 4 GiB of address space: vacuum must cost little, and wrong units must be refused."""

import re
import resource
import sys
from pathlib import Path

import numpy as np
import pytest

import lammps_surface as ls
from lammps_surface.analysis.defaults.lengths import default_reach
from tests.support.samples import TRICLINIC, carved, fcc, fcc_box, shaken

FAR, CENTER = 1e6, 9.0
PARTICLE = shaken(carved(fcc_box(5, 5, 5), CENTER, 3), 0.05)
SLAB, CELL = fcc(5, 5, 5)
SLAB = shaken(carved(SLAB, CENTER, 3), 0.05)


def cap():
    resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30, 4 * 2**30))
    # Many times what is needed. A cost that follows the vacuum, or a refusal that comes late, takes far longer.
    resource.setrlimit(resource.RLIMIT_CPU, (100, 100))


def everything(positions, cell, pbc, count):
    """A few numbers from each public analysis, which atoms past the first `count` must leave alone."""
    frame = ls.Frame(positions, cell, pbc, radii=1.28)
    mesh, atoms, cells = ls.surface_mesh(frame), ls.atomic_volumes(frame), ls.voronoi(frame, reach=5)
    pairs, defects, heights = ls.bond_pairs(frame), ls.defects(frame, 3.1), ls.height_map(mesh)
    defaults = [ls.Frame(positions, cell, pbc).radii[0], default_reach(frame), pairs.cutoff]
    assert defaults == pytest.approx([1.278, 5.1, 3.1], rel=0.03)
    halves = ls.grains(frame, 1 + (frame.positions[:, 0] - frame.positions[0, 0] > CENTER))
    return {
        "mesh": [mesh.area, mesh.solid_volume, mesh.void_volume, mesh.smoothed(2).area],
        "follow": [ls.surface_mesh(frame, follow=seed).void_volume for seed in (mesh, mesh.voids[0].center)],
        "shapes and tracks": [ls.void_shapes(mesh)[0].invariants[4], len(ls.track_voids(mesh, 0).voids)],
        "sweep": ls.probe_sweep(frame, [2.0]).solid_volume,
        "volumes": [atoms.volume[:count].sum(), atoms.core_volume.sum(), atoms.exposed_area[:count].sum()],
        "stress": ls.atomic_stress(atoms, np.ones((len(frame), 6))).stress[:count].sum(),
        "cells": [cells.total_voronoi_volume, cells.fcc_cells],
        "simplices": len(ls.simplices(frame, reach=5).size),
        "bonds": [pairs.fcc_atoms, ls.bond_pairs(frame, adaptive=True).fcc_atoms],
        "defects": [defects.coordination.sum(), defects.centro_symmetry[:count].sum()],
        "grains": [*ls.grains(frame).volumes, *halves.smoothed(1).volumes, ls.grain_interiors(frame).void_volume],
        "bodies": [ls.bodies(frame).bodies[0].volume, ls.atom_clusters(frame, 3).largest_cluster_atoms],
        # The grid follows the cell's vectors, so its points differ between the frames.
        "heights": abs(np.nanmedian(heights.heights) - frame.positions[:count, 2].max()) < 0.2,
    }


def vacuum():
    stray = [[FAR, -FAR, FAR]]
    for sites, pbc, settings in [
        (PARTICLE, False, [{"stray": stray}, {"cell": FAR * TRICLINIC, "shift": FAR / 2}]),
        (PARTICLE, True, [{"cell": FAR * TRICLINIC, "shift": -CENTER}, {"cell": [3 * FAR] * 3, "stray": stray}]),
        (SLAB, (True, True, False), [{"cell": CELL, "stray": [[0, 0, -FAR]]}]),
        (
            SLAB,
            True,
            [{"cell": CELL + np.diag([0, 0, FAR])}, {"cell": CELL + np.diag([0, FAR, FAR]), "shift": -CENTER}],
        ),
    ]:
        for setting in settings:
            cell = np.array(setting.get("cell", np.zeros(3)))
            cell = np.diag(cell) if cell.ndim == 1 else cell
            snug = np.where(np.abs(cell).max(axis=1, keepdims=True) > 1000, 60 * cell / FAR, cell)
            expected = everything(sites, snug, pbc, len(sites))
            positions = np.vstack([sites + setting.get("shift", 0), *setting.get("stray", [])])
            for name, found in everything(positions, cell, pbc, len(sites)).items():
                assert found == pytest.approx(expected[name], rel=1e-7), (name, found, expected[name], setting)
            assert expected["heights"] and expected["mesh"][2] > 0

    cloud, points = np.vstack([PARTICLE, stray]), ls.points
    assert points.rolling_ball(cloud, 2.4).area == pytest.approx(points.rolling_ball(PARTICLE, 2.4).area)
    assert points.clusters(cloud, 4)[0].measure == pytest.approx(points.clusters(PARTICLE, 4)[0].measure, rel=1e-4)
    assert len(points.tour(cloud)) == points.sculpt(cloud).max() + 1 == len(cloud)


def wrong_units():
    sites, cell = fcc(40, 40, 40)
    sites = shaken(sites)
    for setting in [{"cell": cell}, {"cell": FAR * TRICLINIC}, {}]:
        frame = ls.Frame(sites, radii=1.28, **setting)
        calls = [(ls.surface_mesh, {"probe": probe}) for probe in (1.14e-10, 15 * 1.28, 50 * 1.28, 114, 1.14e10)]
        calls += [(analysis, {"probe": 50 * 1.28}) for analysis in (ls.atomic_volumes, ls.bodies)]
        calls += [(ls.bond_pairs, {"cutoff": cutoff}) for cutoff in (3.1e-10, 31, 3.1e10)]
        calls += [(ls.defects, {"cutoff": 310}), (ls.atom_clusters, {"cutoff": 3.1e-10})]
        calls += [(ls.voronoi, {"reach": reach}) for reach in (5e-10, 500)] + [(ls.simplices, {"reach": 5e-10})]
        for analysis, arguments in calls:
            with pytest.raises(ls.InputError, match=r"unit\?|first shell"):
                analysis(frame, **arguments)
        for radius in (1.28e-10, 12.8, 128):
            with pytest.raises(ls.InputError, match=r"unit\?"):
                ls.surface_mesh(ls.Frame(sites, radii=radius, **setting))
    # Where every atom is within the cutoff of most others, clusters need not look at each pair.
    assert ls.atom_clusters(frame, 310).cluster_count == 1


if __name__ == "__main__":
    cap()
    {"vacuum": vacuum, "wrong_units": wrong_units}[sys.argv[1]]()
    # getrusage would start from the size of the process that launched this one.
    print("peak MiB", int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) // 1024)
