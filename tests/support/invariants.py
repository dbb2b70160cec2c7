"""Seeded families of frames, and their results in a form that no change of description may alter.

Run under mpiexec by test_invariance.py, it shares each frame out and compares with the serial results.
"""

from functools import cache

import numpy as np

import lammps_surface as ls
from tests.support.crystals import CUBIC, PRIMITIVE, repeated
from tests.support.samples import BOND, TRICLINIC, carved, distances, fcc, foam, shaken

PROBE, CUTOFF, REACH = 1.1, 3.1, 6.5


def _holed(unit, counts, seed):
    sites, cell = (BOND * part for part in repeated(unit, *counts))
    return carved(sites, np.random.default_rng(seed).random(3) @ cell, 3.7, cell), cell


def thermal_crystal(seed):
    sites, cell = _holed(CUBIC["fcc"], (4, 4, 4), seed)
    return {"positions": shaken(sites, seed=seed), "cell": cell}


def triclinic_foam(seed):
    positions, cell = foam(seed, (4, 4, 4), holes=3)
    strain = np.eye(3) + 0.4 * (TRICLINIC - np.eye(3))
    return {
        "positions": positions @ strain,
        "cell": cell @ strain,
        "radii": np.resize([1.2, 1.3, 1.35], len(positions)),
    }


def free_cluster(seed):
    sites = shaken(fcc(5, 5, 5)[0], seed=seed)
    return {"positions": carved(sites[distances(sites, 8.5) < 8.5], 8.5, 2.5), "pbc": (False,) * 3}


def glass(seed):
    """Soft spheres of two sizes, pushed apart from random places, around a hole."""
    rng, edge = np.random.default_rng(seed), 14.2
    positions, radii = rng.uniform(0, edge, (160, 3)), np.resize([1.28, 1.6], 160)
    for _ in range(30):
        gaps = (positions[:, None] - positions + edge / 2) % edge - edge / 2
        overlaps = (radii[:, None] + radii) / (np.linalg.norm(gaps, axis=2) + 1e-9) - 1
        positions += 0.4 * np.einsum("ij,ijk->ik", np.maximum(overlaps, 0), gaps)
    kept = distances(positions, 0, edge * np.eye(3)) > 3.5
    return {"positions": positions[kept], "cell": edge * np.eye(3), "radii": radii[kept]}


def wire(seed):
    return thermal_crystal(seed) | {"pbc": (True, False, False)}


def perfect_lattice(seed):
    unit, counts = [(CUBIC["fcc"], (4, 4, 4)), (CUBIC["bcc"], (5, 5, 5)), (PRIMITIVE["hcp"], (6, 6, 4))][seed % 3]
    sites, cell = _holed(unit, counts, seed)
    return {"positions": sites, "cell": cell, "pbc": (True, True, seed % 2 == 0)}


FAMILIES = {
    make.__name__: make for make in (thermal_crystal, triclinic_foam, free_cluster, glass, wire, perfect_lattice)
}
SAMPLES = [(family, seed) for family in FAMILIES for seed in range(6 if family == "perfect_lattice" else 2)]


@cache
def sample(family, seed):
    """Arguments of a Frame."""
    made = FAMILIES[family](seed)
    rows = np.arange(len(made["positions"]))
    return {"cell": np.zeros((3, 3)), "pbc": (True,) * 3, "radii": np.full(len(rows), 1.28), "ids": rows + 1} | made


def some_rows(arguments, rows):
    return arguments | {name: arguments[name][rows] for name in ("positions", "radii", "ids")}


def results(arguments, unit=1.0, **more):
    """Per-atom arrays and totals by name, in the original unit."""
    frame = ls.Frame(**arguments | {name: unit * arguments[name] for name in ("positions", "cell", "radii")} | more)
    mesh, atoms = ls.surface_mesh(frame, PROBE * unit), ls.atomic_volumes(frame, PROBE * unit)
    cells, pairs = ls.voronoi(frame, reach=REACH * unit), ls.bond_pairs(frame, CUTOFF * unit, bonds=True)
    smooth, bonds = mesh.smoothed(3), pairs.bonds
    bond_owner = np.repeat(np.arange(len(frame)), np.diff(bonds.start))
    per_atom = {
        "is_surface": mesh.is_surface,
        "lines a void": mesh.region > 0,
        "facet_area": mesh.facet_area / unit**2,
        "smoothed facet_area": smooth.facet_area / unit**2,
        **{name: getattr(atoms, name) / unit**2 for name in ("cell_area", "exposed_area")},
        **{name: getattr(atoms, name) / unit**3 for name in ("volume", "core_volume")},
        "voronoi_volume": cells.voronoi_volume / unit**3,
        **{name: getattr(cells, name) for name in ("is_open", "voronoi_index", "shape")},
        "structure": pairs.structure,
        "bond types": np.bincount(bond_owner, np.sqrt(bonds.bond_type + 1.0), len(frame)),
    }
    totals = {
        "area": mesh.area / unit**2,
        "solid_volume": mesh.solid_volume / unit**3,
        "void_count": mesh.void_count,
        "void_volume": mesh.void_volume / unit**3,
        "smoothed solid_volume": smooth.solid_volume / unit**3,
        "smoothed void_volume": smooth.void_volume / unit**3,
    }
    return per_atom, totals


@cache
def reference(family, seed):
    return results(sample(family, seed))


def assert_same(found, expected, rows=slice(None), copies=1, but=()):
    """`rows` are the expected rows of the atoms that were found."""
    for name in expected[0].keys() - set(but):
        np.testing.assert_allclose(found[0][name], expected[0][name][rows], rtol=0, atol=1e-8, err_msg=name)
    for name, total in expected[1].items():
        np.testing.assert_allclose(found[1][name], copies * total, rtol=1e-11, err_msg=name)


if __name__ == "__main__":
    from tests.parallel.surfaces_on_ranks import WORLD, shares

    for family, seed in SAMPLES[::2]:
        for rows in shares(sample(family, seed)["positions"]):
            assert_same(results(some_rows(sample(family, seed), rows), comm=WORLD), reference(family, seed), rows)
    print(f"the families agree on {WORLD.size} ranks")
