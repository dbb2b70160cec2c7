"""Vacuum and wrong units, in processes that have 4 GiB of address space."""

import sys

import pytest

import lammps_surface as ls
from tests.support.deck_parts import assert_matches_serial, copper, output, python
from tests.support.lammps_runs import ROOT, Build

EVERY_COMPUTE = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30, 4 * 2**30))
c = ls.computes
computes = [c.Surface(smooth=3), c.Voids(), c.Volumes(), c.Stress(), c.Voronoi(), c.BondPairs(), c.Defects()]
computes += [c.Bodies(), c.Clusters(cutoff=3), c.Grains(min_core=5), c.Heights()]
hook = ls.attach(lmp, "cu", every=5, radii=1.28, probe=1.14, computes=computes)
"""


@pytest.mark.parametrize("trial", ["vacuum", "wrong_units"])
def test_on_arrays(trial):
    out = Build.wheel().start([sys.executable, "-m", "tests.stress.capped", trial], ROOT).out
    assert int(out.removeprefix("peak MiB")) < 400


def test_a_particle_and_a_far_atom_in_an_empty_box_in_lammps(run):
    deck = copper("p p f", "prism -1e6 1e6 -1e6 1e6 -1e6 1e6 2e5 0 0") + "create_atoms 1 single 1e6 0 1e6 units box\n"
    # LAMMPS's own bins would fill the box.
    deck += "neighbor 1 nsq\natom_modify sort 0 0\n" + python(EVERY_COMPUTE) + output()
    names = ["fcc_atoms", "open_cells", "body_count", "cluster_count", "tracked_count", "grain_count"]
    deck += "run 0\n" + "".join(f'print "> ${{cu_{name}}}"\n' for name in names)
    result = run(deck)
    (snapshot,), (thermo,) = result.dump(), result.thermo()
    assert_matches_serial(snapshot, thermo)
    particle = ls.Frame(snapshot.positions[:-1], radii=1.28)
    assert thermo["solid_volume"] == pytest.approx(ls.surface_mesh(particle, 1.14).solid_volume, rel=1e-9)
    expected = [ls.bond_pairs(particle).fcc_atoms, ls.voronoi(particle).open_cells + 1, 2, 2, 1, 1]
    assert list(map(float, result.said())) == expected
