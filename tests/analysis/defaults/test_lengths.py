"""The default cutoff, reach and neighbor count."""

import numpy as np
import pytest
from ase.build import bulk

import lammps_surface as ls
from tests.support import materials
from tests.support.materials import CRYSTALS, bare, block

COORDINATION = {
    "urania": {92: 8, 8: 4},
    "quartz": {14: 4, 8: 2},
    "corundum": {13: 6, 8: 4},
    "perovskite": {38: 12, 22: 6, 8: 6},
    "calcite": {20: 6, 6: 3, 8: 3},
    "dry ice": {6: 2, 8: 1},
}


@pytest.mark.parametrize("noise", [0, 0.05])
@pytest.mark.parametrize("name", COORDINATION)
def test_compounds_have_their_chemical_coordination(name, noise):
    atoms = block(CRYSTALS[name], noise=noise)
    coordination = ls.defects(bare(atoms, types=atoms.numbers)).coordination
    for kind, expected in COORDINATION[name].items():
        assert np.mean(coordination[atoms.numbers == kind] == expected) > 0.97


def test_a_fitted_cutoff_serves_types_that_come_later():
    atoms = block(CRYSTALS["calcite"])
    cutoff = ls.bond_pairs(bare(atoms, types=atoms.numbers)).cutoff
    assert isinstance(cutoff, dict)
    types = np.where(np.arange(len(atoms)) == np.argmax(atoms.numbers == 6), 7, atoms.numbers)
    assert ls.defects(bare(atoms, types=types), cutoff).coordination[types == 7] >= 3
    assert ls.bond_pairs(bare(atoms, types=atoms.numbers), adaptive=True).other_atoms == len(atoms)


def test_bonds_between_cores_and_shells_are_warned_of():
    with pytest.warns(ls.ResultWarning, match="as a core has its shell"):
        ls.bond_pairs(bare(materials.with_shells(block(CRYSTALS["salt"]), 0.05)))


@pytest.mark.parametrize(("lattice", "count"), [("fcc", 12), ("bcc", 8), ("sc", 6)])
def test_centro_symmetry_follows_the_lattice(lattice, count):
    unit = bulk("X", lattice, 3, cubic=True)
    assert ls.defects(bare(block(unit))).centro_symmetry.max() < 1e-18
    warm = bare(block(unit, noise=0.08)[40:], 1.0)
    assert np.array_equal(ls.defects(warm).centro_symmetry, ls.defects(warm, neighbor_count=count).centro_symmetry)


@pytest.mark.parametrize("radius", [2, 4])
def test_the_cells_of_a_bed_with_one_large_sphere_fill_it(radius):
    grains = block(bulk("X", "fcc", 2**0.5, cubic=True), 4 * radius + 3, 0.05)
    center = grains.cell.lengths() / 2
    small = grains.positions[np.linalg.norm(grains.positions - center, axis=1) > radius + 0.4]
    bed = ls.Frame(np.vstack([center, small]), grains.cell[:], radii=np.r_[radius, np.full(len(small), 0.5)])
    assert ls.voronoi(bed).total_voronoi_volume == pytest.approx(grains.get_volume())


def test_the_flag_for_centro_symmetry(command, tmp_path):
    block(bulk("Fe", cubic=True), 14).write(tmp_path / "iron.xyz")
    for flags, is_zero in ((), True), (("--neighbor-count", 12), False):
        command("analyze", "iron.xyz", "--defects", *flags, "-o", "out.dump")
        assert (ls.read(tmp_path / "out.dump").columns["centro_symmetry"].max() < 1e-9) == is_zero
