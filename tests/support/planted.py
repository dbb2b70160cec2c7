"""Crystals with a bond length of one, and known point defects in them."""

import runpy
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

import lammps_surface as ls
from tests.support.crystals import repeated
from tests.support.lammps_runs import ROOT

LATTICES = runpy.run_path(str(ROOT / "input_decks" / "polycrystal.py"))["LATTICES"]
CELLS = {"fcc": (8, 7, 9), "bcc": (10, 9, 11), "hcp": (11, 7, 7), "diamond": (6, 6, 7), "hexagonal diamond": (8, 5, 6)}
# The displacement per axis at 0.8 of the melting point: copper, iron, magnesium and silicon have up to this.
HOT = {"fcc": 0.075, "bcc": 0.085, "hcp": 0.075, "diamond": 0.08, "hexagonal diamond": 0.08}
STRAIN = np.array([[1.03, 0, 0], [0.03, 0.97, 0], [-0.02, 0.03, 1.03]])


def lattice(name, counts=None):
    """Sites, cell and types: the second half of the basis is of type 2."""
    lengths, basis, _ = LATTICES[name]
    sites, cell = repeated((np.diag(lengths), basis), *(counts or CELLS[name]))
    return sites, cell, np.resize(1 + (np.arange(len(basis)) >= len(basis) / 2), len(sites))


@dataclass
class Planted:
    """Arguments of the two frames, and the rows of the sites that were emptied, shared and given the other type."""

    reference: dict
    damaged: dict
    empty: np.ndarray
    shared: np.ndarray
    swapped: np.ndarray

    def frames(self):
        return ls.Frame(**self.damaged), ls.Frame(**self.reference)


def planted(name, drift=(0, 0, 0), strain=STRAIN, pbc=True, vacuum=0.0, renumbered=False, noise=None, seed=0):
    """Five lone vacancies and a trivacancy, four dumbbells with an extra atom of type 3, and three antisites."""
    rng, (sites, cell, types) = np.random.default_rng(seed), lattice(name)
    inner = np.flatnonzero(np.all((sites > 2.2) & (sites < np.diag(cell) - 2.2), axis=1))
    apart = []
    for row in rng.permutation(inner):
        if len(apart) < 13 and np.linalg.norm(sites[apart] - sites[row], axis=1).min(initial=9) > 2.45:
            apart.append(row)
    empty = np.append(apart[:5], cKDTree(sites).query(sites[apart[5]], 3)[1])
    shared, swapped = np.array(apart[6:10]), np.array(apart[10:13])
    assert len(swapped) == 3

    positions = rng.normal(sites, HOT[name] if noise is None else noise)
    positions[shared] = sites[shared] + [0.25, 0.25, 0]
    new_types = types.copy()
    new_types[swapped] = 3 - types[swapped]
    positions = np.vstack([np.delete(positions, empty, axis=0), sites[shared] - [0.2, 0.2, 0]]) @ strain + drift
    ids = np.append(np.delete(1 + np.arange(len(sites)), empty), len(sites) + 1 + np.arange(4))
    cell = cell + np.diag([0, 0, vacuum])
    # A slab's own strain does not show in the cell.
    now = np.vstack([(cell @ strain)[:2], cell[2]]) if vacuum else cell @ strain
    damaged = {"positions": positions, "cell": now, "types": np.append(np.delete(new_types, empty), [3] * 4)}
    damaged |= {"ids": 1 + rng.permutation(len(ids)) if renumbered else ids, "pbc": pbc}
    reference = {"positions": sites, "cell": cell, "types": types, "ids": 1 + np.arange(len(sites)), "pbc": pbc}
    return Planted(reference, damaged, empty, shared, swapped)


def assert_counts(found, case):
    types = case.reference["types"]

    def by_type(kinds):
        return {int(kind): int(count) for kind, count in zip(*np.unique(kinds, return_counts=True), strict=True)}

    assert (found.vacancy_count, found.interstitial_count, found.antisite_count, found.outside_atoms) == (8, 4, 3, 0)
    assert found.vacancies.count_by_type == by_type(types[case.empty])
    assert found.interstitials.count_by_type == {3: 4}
    assert found.antisites.count_by_type == by_type(3 - types[case.swapped])
    assert found.vacancies.cluster_sizes.tolist() == [3, 1, 1, 1, 1, 1]
    assert (found.vacancy_cluster_count, found.interstitial_cluster_count, found.antisite_cluster_count) == (6, 4, 3)
