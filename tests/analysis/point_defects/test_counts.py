"""Point defects against what was planted, and against a search over all sites."""

import warnings

import numpy as np
import pytest
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

import lammps_surface as ls
from tests.support.crystals import shaken, with_images
from tests.support.planted import CELLS, STRAIN, assert_counts, lattice, planted
from tests.support.processes import run_on_ranks

pytestmark = pytest.mark.filterwarnings("error::lammps_surface.ResultWarning")
FAR = (3.37, -14.8, 0.55)


@pytest.mark.parametrize("renumbered", [False, True])
@pytest.mark.parametrize("drift", [(0, 0, 0), (0.3, 0.4, -0.2), FAR])
@pytest.mark.parametrize("name", CELLS)
def test_planted_defects_in_a_hot_strained_crystal_that_drifts(name, drift, renumbered):
    case = planted(name, drift, renumbered=renumbered)
    frame, reference = case.frames()
    found = ls.point_defects(frame, reference)
    assert_counts(found, case)
    assert np.bincount(found.occupancy).tolist() == [0, len(frame) - 8, 8]
    center = case.reference["positions"][case.empty[5:]].mean(axis=0) @ STRAIN + drift
    assert np.abs(frame.box.shortest(found.vacancies.cluster_centers[0] - center)).max() < 0.05
    if not renumbered:
        assert sorted(found.vacancies.ids) == sorted(1 + case.empty)
        assert np.abs(frame.box.shortest(found.drift - drift)).max() < 0.05


@pytest.mark.parametrize("renumbered", [False, True])
@pytest.mark.parametrize("ends", [{"pbc": (1, 1, 0)}, {"vacuum": 6.0}, {"pbc": False}], ids=["slab", "gap", "block"])
@pytest.mark.parametrize("name", ["fcc", "bcc", "hcp", "diamond"])
def test_the_sites_follow_a_sample_with_free_surfaces(name, ends, renumbered):
    case = planted(name, (0.2, 0.3, 7.4), renumbered=renumbered, **ends)
    assert_counts(ls.point_defects(*case.frames()), case)


@pytest.mark.parametrize("name", ["fcc", "bcc", "hcp", "diamond"])
def test_a_thick_slab_with_new_ids_stretches_by_several_layers(name):
    sites, cell, _ = lattice(name, (5, 5, 60))
    positions = np.random.default_rng(0).permutation(shaken(sites, 0.07))[3:] * [1, 1, 1.03] + 2
    found = ls.point_defects(ls.Frame(positions, cell, (1, 1, 0)), ls.Frame(sites, cell, (1, 1, 0)))
    assert (found.vacancy_count, found.interstitial_count) == (3, 0)


def test_the_sites_follow_a_particle_that_turns():
    case = planted("fcc", FAR, Rotation.from_rotvec([0.9, -0.4, 1.3]).as_matrix(), pbc=False)
    assert_counts(ls.point_defects(*case.frames()), case)


@pytest.mark.parametrize("name", ["fcc", "bcc", "hcp", "diamond"])
@pytest.mark.parametrize("pbc", [True, (1, 1, 0)])
def test_adatoms_and_sputtered_atoms_are_not_interstitials(name, pbc):
    sites, cell, _ = lattice(name)
    top = sites[:, 2] > sites[:, 2].max() - 0.01
    slab, cell = sites[~top], cell + np.diag([0, 0, 12])
    # The atoms leave the top layer for places on the next, and for the vacuum.
    gone = np.argsort(-slab[:, 2], kind="stable")[:40:8]
    positions = slab.copy()
    positions[gone] = [*(sites[top][[7, 20, 31]] - [0, 0, 0.1]), [1, 2, cell[2, 2] - 6], [5, 5, cell[2, 2] - 9]]
    found = ls.point_defects(ls.Frame(shaken(positions, 0.04), cell, pbc), ls.Frame(slab, cell, pbc))
    assert (found.vacancy_count, found.interstitial_count, found.outside_atoms) == (5, 0, 5)
    assert np.flatnonzero(found.occupancy == 0).tolist() == sorted(gone)


@pytest.mark.parametrize(("name", "hole"), [("fcc", [0.5**0.5, 0, 0]), ("diamond", [2 / 3**0.5] * 3)])
def test_an_atom_in_the_largest_hole_is_an_interstitial(name, hole):
    sites, cell, _ = lattice(name)
    found = ls.point_defects(ls.Frame(shaken(np.vstack([sites, hole]), 0.03), cell), ls.Frame(sites, cell))
    assert (found.vacancy_count, found.interstitial_count, found.outside_atoms) == (0, 1, 0)


@pytest.mark.parametrize("counts", [(1, 1, 1), (2, 1, 5), (6, 7, 5)])
@pytest.mark.parametrize("name", ["fcc", "bcc", "hcp"])
def test_occupancy_equals_a_search_over_all_sites(name, counts):
    sites, cell, _ = lattice(name, counts)
    positions = shaken(sites, 0.3)
    nearest = cKDTree(with_images(sites, cell, 2)).query(positions)[1] % len(sites)
    atoms = np.bincount(nearest, minlength=len(sites))
    # The same strained cell, given by other vectors, as after a flip.
    flipped = np.array([[1, 0, 0], [-1, 1, 0], [0, 0, 1]]) @ cell @ STRAIN
    frame = ls.Frame(positions @ STRAIN + 5, flipped, origin=[5, 5, 5], threads=2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ls.ResultWarning)
        found = ls.point_defects(frame, ls.Frame(sites, cell), follow_drift=False)
    assert found.occupancy.tolist() == atoms[nearest].tolist()
    assert sorted(found.vacancies.ids - 1) == np.flatnonzero(atoms == 0).tolist()
    assert found.interstitial_count == found.vacancy_count


def test_a_cluster_is_whole_across_a_periodic_face_and_a_row_has_no_center():
    sites, cell, _ = lattice("bcc")
    side = cell[0, 0]
    pair = (np.abs(sites[:, 1:]).max(axis=1) < 0.1) & ((sites[:, 0] < 0.1) | (sites[:, 0] > side - 1.2))
    row = np.abs(sites[:, 1:] - 4 * side / 10).max(axis=1) < 0.1
    frame, reference = ls.Frame(sites[~pair & ~row], cell), ls.Frame(sites, cell)
    vacancies = ls.point_defects(frame, reference).vacancies
    assert vacancies.cluster_sizes.tolist() == [10, 2]
    np.testing.assert_allclose(vacancies.cluster_centers, [[np.nan] * 3, [0.95 * side, 0, 0]], atol=1e-9)
    assert ls.point_defects(frame, reference, cutoff=1.1).vacancy_cluster_count == 12


def test_an_interstitial_that_is_spread_over_three_sites_recombines_to_one():
    sites, cell, _ = lattice("bcc")
    along = np.full(3, 3**-0.5)
    positions = np.vstack([sites[1:-100], sites[-99:], 0.6 * along, -0.6 * along])
    frame, reference = ls.Frame(positions, cell), ls.Frame(sites, cell)
    plain, net = (ls.point_defects(frame, reference, recombine=choice) for choice in (False, True))
    assert (plain.vacancy_count, plain.interstitial_count, net.interstitial_count) == (2, 2, 1)
    assert net.vacancies.ids.tolist() == [len(sites) - 99]


def test_a_reference_that_does_not_fit():
    sites, cell, _ = lattice("fcc")
    reference = ls.Frame(sites, cell)
    with pytest.warns(ls.ResultWarning, match="does not fit"):
        ls.point_defects(ls.Frame(shaken(sites, 2), cell), reference)
    with pytest.raises(ls.InputError, match="pbc"):
        ls.point_defects(ls.Frame(sites, cell, (1, 1, 0)), reference)
    with pytest.raises(ls.InputError, match="same sample"):
        ls.point_defects(ls.Frame(sites, 3 * cell), reference)
    with pytest.raises(ls.InputError, match="must be a crystal"):
        ls.point_defects(reference, ls.Frame([], cell))
    assert ls.point_defects(ls.Frame([], cell), reference).vacancy_count == len(sites)


@pytest.mark.parametrize("ranks", [2, 4])
def test_any_share_of_the_atoms_gives_the_serial_result(ranks):
    assert f"point defects agree on {ranks} ranks" in run_on_ranks("tests.parallel.point_defects_on_ranks", ranks)
