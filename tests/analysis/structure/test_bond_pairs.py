import json
from collections import Counter

import numpy as np
import pytest
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist, squareform

import lammps_surface as ls
from tests.support.crystals import (
    CUBIC,
    CUTOFFS,
    NUMBERS,
    PRIMITIVE,
    crystal,
    icosahedron,
    repeated,
    shaken,
    stacked,
    with_images,
)
from tests.support.references import glass, lammps_compute, melt, oxide

FAULTED = "ABCABCBCABCABACABCABCBACBACBABC"


def faulted(noise):
    positions, cell, _ = stacked(FAULTED)
    return ls.Frame(shaken(positions, noise), cell)


@pytest.mark.parametrize(
    ("sample", "cutoff", "present"),
    [
        (lambda: crystal("fcc", 6, 0.055), 1.207, {1, 5}),
        (lambda: crystal("hcp", 8, 0.055), 1.207, {2, 5}),
        (lambda: crystal("bcc", 7, 0.07), 1.394, {3, 5}),
        (lambda: faulted(0.05), 1.207, {1, 2, 5}),
        (melt, 3.4, {5}),
        (glass, 3.7, {4, 5}),
    ],
    ids=["fcc", "hcp", "bcc", "faulted", "melt", "glass"],
)
def test_structure_equals_lammps(sample, cutoff, present):
    frame = sample()
    structure = ls.bond_pairs(frame, cutoff).structure
    np.testing.assert_array_equal(structure, lammps_compute(frame, f"cna/atom {cutoff}", 2 * cutoff))
    assert set(structure) >= present


@pytest.mark.parametrize(
    "cutoff", [3.0, 3.9, 5.2, {(1, 1): 3.2, (2, 1): 3.7, (2, 2): 4.1}, {(1, 1): 0, (1, 2): 4, (2, 2): 4}]
)
def test_bonds_and_classes_follow_the_definition(cutoff):
    frame = glass()
    result = ls.bond_pairs(frame, cutoff, bonds=True)
    points, types = with_images(frame.positions, frame.cell), np.tile(frame.types, 27)
    lengths = np.full((3, 3), 0.0 if isinstance(cutoff, dict) else cutoff)
    for (a, b), length in cutoff.items() if isinstance(cutoff, dict) else ():
        lengths[a, b] = lengths[b, a] = length

    def bonded(atom):
        close = np.linalg.norm(points - points[atom], axis=1) < lengths[types[atom], types]
        return set(np.flatnonzero(close)) - {atom}

    for row in range(0, len(frame), 61):
        around = {other: bonded(other) for other in bonded(row)}
        expected = []
        for other, theirs in around.items():
            common = theirs & around.keys()
            degrees = [len(around[atom] & common) for atom in common]
            digits = np.minimum([len(common), sum(degrees) // 2, max(degrees, default=0)], 9)
            expected.append((frame.ids[other % len(frame)], digits @ [100, 10, 1]))
        span = slice(*result.bonds.start[row : row + 2])
        assert list(zip(result.bonds.neighbor_id[span], result.bonds.bond_type[span], strict=True)) == sorted(expected)
        assert result.classes[result.atom_class[row]] == Counter(code for _, code in expected)


@pytest.mark.parametrize("name", PRIMITIVE)
@pytest.mark.parametrize("scale", [1e-10, 1, 1e10])
@pytest.mark.parametrize("adaptive", [False, True])
def test_primitive_cells(name, scale, adaptive):
    positions, cell = repeated(PRIMITIVE[name], 1, 1, 1)
    assert set(ls.bond_pairs(ls.Frame(scale * positions, scale * cell), adaptive=adaptive).structure) == {NUMBERS[name]}


@pytest.mark.parametrize("name", NUMBERS)
@pytest.mark.parametrize("noise", [0, 0.02, 0.04, 0.08])
def test_the_default_cutoff_lies_between_the_shells(name, noise):
    assert ls.bond_pairs(crystal(name, 7, noise)).cutoff == pytest.approx(CUTOFFS[name] + 0.03, abs=0.07)


def test_the_default_cutoff_of_disordered_matter():
    assert 3.3 < ls.bond_pairs(melt()).cutoff < 3.7
    assert 3.5 < ls.bond_pairs(glass()).cutoff < 4.1
    assert 1.9 < ls.bond_pairs(oxide()).cutoff < 2.3
    assert ls.bond_pairs(ls.Frame(icosahedron())).structure.tolist() == [4] + [5] * 12


def test_a_cutoff_on_a_shell_leaves_all_of_it_out():
    assert set(ls.defects(crystal("fcc", 3), np.sqrt(2)).coordination) == {12}


def test_the_adaptive_cutoff_finds_phases_of_different_size():
    parts = [
        shaken(repeated(CUBIC[name], 6, 6, 6)[0], 0.02) * size
        for name, size in (("fcc", 1), ("bcc", 1.2), ("fcc", 1.3))
    ]
    frame = ls.Frame(np.vstack([part + 20 * k for k, part in enumerate(parts)]))
    cores = [np.all(np.abs(part - part.mean(axis=0)) < 0.25 * np.ptp(part), axis=1) for part in parts]
    expected = np.concatenate([number * core for number, core in zip((1, 3, 1), cores, strict=True)])
    np.testing.assert_array_equal(ls.bond_pairs(frame, adaptive=True).structure[expected > 0], expected[expected > 0])
    assert np.mean(ls.bond_pairs(frame).structure[expected > 0] == expected[expected > 0]) < 0.7


@pytest.mark.parametrize("name", NUMBERS)
def test_the_adaptive_cutoff_follows_its_definition(name):
    frame = crystal(name, 5, 0.07)
    points = with_images(frame.positions, frame.cell)
    known = {1: {421: 12}, 2: {421: 6, 422: 6}, 3: {442: 6, 662: 8}, 4: {552: 12}}
    expected = np.full(len(frame), 5)
    for row, (lengths, near) in enumerate(zip(*cKDTree(points).query(frame.positions, range(2, 18)), strict=True)):
        means = lengths[:6].mean(), (lengths[:8].sum() * 2 / np.sqrt(3) + lengths[8:14].sum()) / 14, lengths[:12].mean()
        cutoffs = (1 + np.sqrt(2)) / 2 * np.array(means)
        for size, cutoff in zip((np.sum(lengths < cutoffs[0]), 14, 12), cutoffs, strict=True):
            bonded = squareform(pdist(points[near[:size]]) < cutoff)
            degrees = [bonded[common][:, common].sum(axis=1) for common in bonded]
            codes = Counter(100 * len(d) + 5 * d.sum() + d.max(initial=0) for d in degrees)
            expected[row] = next((number for number, bonds in known.items() if bonds == codes), expected[row])
    np.testing.assert_array_equal(ls.bond_pairs(frame, adaptive=True).structure, expected)


@pytest.mark.viewers
@pytest.mark.parametrize("name", NUMBERS)
def test_the_adaptive_cutoff_recognizes_all_that_ovito_does(name):
    from ovito.data import DataCollection
    from ovito.modifiers import CommonNeighborAnalysisModifier

    frame, data = crystal(name, 8, 0.07), DataCollection()
    data.create_cell(np.column_stack([frame.cell.T, frame.origin]), (True, True, True))
    data.create_particles().create_property("Position", data=frame.positions)
    data.apply(CommonNeighborAnalysisModifier())
    theirs = np.array(data.particles["Structure Type"])
    np.testing.assert_array_equal(ls.bond_pairs(frame, adaptive=True).structure[theirs > 0], theirs[theirs > 0])
    assert 0.3 < np.mean(theirs > 0) < 0.9


@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize(
    ("normal", "names"), [((1, 1, 1), ["(111)"]), ((1, 0, 0), ["(100)"]), ((1, 1, 0), ["(110)", "under"])]
)
def test_the_surfaces_of_fcc_are_named(normal, names, adaptive):
    sites = repeated(CUBIC["fcc"], 8, 8, 8)[0] - 4 * np.sqrt(2)
    sites = sites[sites @ normal < 1e-6]
    result = ls.bond_pairs(ls.Frame(shaken(sites, 0.015)), adaptive=adaptive)
    layer, central = np.unique(-np.round(sites @ normal, 5), return_inverse=True)[1], np.linalg.norm(sites, axis=1) < 3
    for depth, name in enumerate(names):
        (number,) = set(result.atom_class[central & (layer == depth)])
        assert name in result.classes.name(number)
    assert set(result.atom_class[central & (layer >= len(names))]) == {1}


@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize(
    ("sequence", "faults"),
    [
        ("ABCABCBCABC", "00000110000"),
        ("ABCABACABC", "0000202000"),
        ("ABCABCACBACB", "300000300000"),
        ("ABCABCBCBCBCABC", "0" * 15),
        ("ABABAB", "0" * 6),
    ],
)
def test_stacking_faults_and_twins(sequence, faults, adaptive):
    positions, cell, layer = stacked(sequence)
    result = ls.bond_pairs(ls.Frame(shaken(positions, 0.02), cell), adaptive=adaptive)
    np.testing.assert_array_equal(result.planar_fault, np.array(list(faults), int)[layer])
    assert result.twin_atoms == 25 * faults.count("3")
    assert result.stacking_fault_atoms == 25 * (faults.count("1") + faults.count("2"))


def test_class_numbers_carry_over_and_survive_a_file(tmp_path):
    first = ls.bond_pairs(crystal("fcc", 5, 0.06), 1.207)
    first.classes.write(tmp_path / "classes.json")
    second = ls.bond_pairs(
        crystal("fcc", 5, 0.06, seed=1), 1.207, classes=ls.AtomClasses.read(tmp_path / "classes.json")
    )
    assert 9 < len(first.classes) < len(second.classes)
    assert dict(first.classes).items() <= dict(second.classes).items()
    np.testing.assert_array_equal(
        ls.bond_pairs(crystal("fcc", 5, 0.06), 1.207, classes=second.classes).atom_class, first.atom_class
    )
    assert json.loads((tmp_path / "classes.json").read_text())[0] == {
        "atom_class": 1,
        "name": "fcc",
        "bonds": {"421": 12},
    }


def test_a_full_catalog_keeps_the_commonest():
    frame = crystal("fcc", 6, 0.06)
    whole, cut = ls.bond_pairs(frame, 1.207), ls.bond_pairs(frame, 1.207, classes=ls.AtomClasses(limit=15))
    assert len(cut.classes) == 15
    np.testing.assert_array_equal(cut.atom_class, np.where(whole.atom_class > 15, 5, whole.atom_class))
    assert np.all(np.diff(np.bincount(whole.atom_class)[10:]) <= 0)


@pytest.mark.parametrize(
    ("sample", "count"), [(lambda: faulted(0.04), 12), (lambda: crystal("bcc", 6, 0.04), 8), (melt, 12)]
)
def test_defect_measures(sample, count):
    frame = sample()
    result = ls.defects(frame, neighbor_count=count)
    cutoff = result.cutoff
    np.testing.assert_allclose(
        result.centro_symmetry, lammps_compute(frame, f"centro/atom {count}", 2 * cutoff), atol=1e-9
    )
    np.testing.assert_array_equal(result.coordination, lammps_compute(frame, f"coord/atom cutoff {cutoff}", 2 * cutoff))
    points = with_images(frame.positions, frame.cell)
    near = cKDTree(points).query_ball_point(frame.positions, cutoff)
    sums = [np.sum(points[rows] - points[row], axis=0) for row, rows in enumerate(near)]
    np.testing.assert_allclose(result.symmetry_parameter, np.linalg.norm(sums, axis=1), atol=1e-9)


def test_a_vacancy_and_a_stray_atom_stand_out():
    sites, cell = repeated(CUBIC["fcc"], 4, 4, 4)
    result = ls.defects(ls.Frame(sites[1:], cell))
    assert Counter(zip(result.coordination, result.symmetry_parameter.round(9), strict=True)) == {
        (12, 0): 243,
        (11, 1): 12,
    }
    free = ls.defects(ls.Frame([*sites, [1e6, 0, 0]]))
    assert np.isfinite(free.centro_symmetry).tolist() == [True] * len(sites) + [False]


def test_excess_energy():
    frame = glass()
    energy = np.random.default_rng(0).normal(-3.0 * frame.types, 0.1)
    medians = {kind: np.quantile(energy[frame.types == kind], 0.5, method="lower") for kind in (1, 2)}
    result = ls.defects(frame, energy=energy)
    assert result.reference_energy == medians
    np.testing.assert_array_equal(result.excess_energy, energy - np.where(frame.types == 1, medians[1], medians[2]))
    np.testing.assert_array_equal(ls.defects(frame, energy=energy, reference_energy=-3).excess_energy, energy + 3)
    by_type = ls.defects(frame, energy=energy, reference_energy={1: -3, 2: -6})
    np.testing.assert_array_equal(by_type.excess_energy, energy + 3 * frame.types)
