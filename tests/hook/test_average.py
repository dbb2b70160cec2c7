"""`average=` in a deck, against LAMMPS's own `fix ave/atom` and against means of the dumped samples."""

import numpy as np
import pytest
from scipy.spatial import KDTree

import lammps_surface as ls
from tests.support.deck_parts import EAM, MOVE, copper, python

# Shows the positions that the analyses get.
SEEN = """
class Seen(ls.computes.Compute):
    per_atom = dict.fromkeys(["mx", "my", "mz"], float)
    def measure(self, sample):
        return dict(zip(self.per_atom, sample.frame.positions.T))
"""
DUMP = """
dump atoms all custom {every} atoms.dump id x y z c_cu_mx c_cu_my c_cu_mz {more}
dump_modify atoms format float %.17g
"""
HOT = f"""
units metal
lattice fcc 3.69
region box block 0 6 0 4 0 4
create_box 1 box
create_atoms 1 box
{EAM}
velocity all create 2200 5 loop geom mom yes
timestep 0.005
fix heat all nvt temp 1100 1100 0.1
"""


def seen(atoms):
    return np.column_stack([atoms[name] for name in ("mx", "my", "mz")])


def assert_same_places(atoms, expected):
    apart = (seen(atoms) - expected) @ np.linalg.inv(atoms.cell)
    np.testing.assert_allclose(apart, np.rint(apart), atol=1e-10)


def test_two_picoseconds_make_hot_copper_fcc_on_one_rank_and_on_three(run):
    attach = """
ls.attach(lmp, "cu", every=500, average=(40, 10), radii=1.28, computes=[ls.computes.BondPairs(), Seen()])
ls.attach(lmp, "now", every=500, radii=1.28, computes=[ls.computes.BondPairs(3.15)])
"""
    output = "thermo_style custom step temp v_cu_samples v_cu_fcc_atoms v_now_fcc_atoms\nrun 500 post no\n"
    deck, ends = HOT + python(SEEN + attach) + DUMP.format(every=500, more="c_cu_structure") + output, []
    for ranks in (1, 3):
        result = run(deck, ranks=ranks)
        row = result.thermo()[-1]
        assert row["samples"] == 40 and row["Temp"] > 950
        assert row["fcc_atoms"] > 0.99 * 384 and row["v_now_fcc_atoms"] < 0.7 * 384
        ends.append(result.dump()[-1])
    # LAMMPS numbers the atoms that it creates by their ranks.
    first, second = (seen(atoms) % np.diag(atoms.cell) for atoms in ends)
    distances, twin = KDTree(second, boxsize=np.diag(ends[1].cell)).query(first)
    assert distances.max() < 1e-6
    np.testing.assert_array_equal(ends[0]["structure"], ends[1]["structure"][twin])


@pytest.mark.both_routes
def test_positions_and_stress_match_fix_ave_atom_as_atoms_cross_faces_and_ranks(run):
    attach = SEEN + (
        "hook = ls.attach(lmp, 'cu', every=20, average=(4, 5), radii=1.28, probe=1.14, computes=["
        "Seen(), ls.computes.Volumes(), ls.computes.Stress(kinetic=False)])"
    )
    update = """
totals = hook.update()
if ls.Frame.from_lammps(lmp, radii=1).communicator.rank == 0:
    print(">", totals["samples"], totals["mean_stress_xy"], flush=True)
"""
    result = run(
        f"""{copper()}
velocity all set 40 25 -60 sum yes units box
atom_modify sort 7 2
neigh_modify every 1 delay 0 check no
{MOVE}
compute unwrapped all property/atom xu yu zu
compute virial all stress/atom NULL virial
fix mean all ave/atom 5 4 20 c_unwrapped[*] c_virial[4]
{python(attach)}
{DUMP.format(every=20, more="c_cu_volume c_cu_stress_xy f_mean[*]")}
thermo 20
thermo_style custom step v_cu_samples v_cu_mean_stress_xy
thermo_modify format float %.15g
run 60 post no
{python(update, "again")}
""",
        ranks=3,
    )
    for atoms in result.dump()[1:4]:
        assert_same_places(atoms, np.column_stack([atoms[f"f_mean[{k}]"] for k in (1, 2, 3)]))
        volume = ls.atomic_volumes(ls.Frame(seen(atoms), atoms.cell, radii=1.28), 1.14).volume
        np.testing.assert_allclose(atoms["volume"], volume, rtol=1e-8)
        np.testing.assert_allclose(atoms["stress_xy"] * volume, atoms["f_mean[4]"], rtol=1e-7, atol=1e-4)
    rows, (samples, stress) = result.thermo(), result.said()[0].split()
    assert [row["samples"] for row in rows[:4]] == [1, 4, 4, 4]
    assert (float(samples), float(stress)) == (4, pytest.approx(rows[3]["mean_stress_xy"], rel=1e-9))


@pytest.mark.both_routes
def test_overlapping_windows_in_a_changing_box_with_atoms_that_come_and_go(run):
    attach = SEEN + "ls.attach(lmp, 'cu', every=4, average=(6, 2), radii=1.28, probe=1.14, computes=[Seen()])"
    result = run(
        f"""{copper(void=1.3)}
velocity all set 40 25 -60 sum yes units box
neigh_modify every 1 delay 0 check no
fix move all nph aniso -1e5 -1e5 0.05
region hole sphere 2.5 2.5 2 0.5
region layer block INF INF INF INF 3.9 4.1
fix come all deposit 2 2 7 3 region hole near 0.5 attempt 50
fix go all evaporate 5 2 layer 4
{python(attach)}
{DUMP.format(every=2, more="")}
run 7 post no
run 7 post no
run 10 post no
""",
        ranks=3,
    )
    dumps = result.dump()
    assert set(dumps[-1]["id"]) - set(dumps[0]["id"]) and set(dumps[0]["id"]) - set(dumps[-1]["id"])
    assert dumps[-1].cell[0, 0] > 1.01 * dumps[0].cell[0, 0]
    fractions = [
        dict(zip(atoms["id"], (atoms.positions - atoms.origin) @ np.linalg.inv(atoms.cell), strict=True))
        for atoms in dumps
    ]
    for k in range(2, len(dumps), 2):
        window, expected = fractions[max(k - 5, 0) : k + 1], []
        for atom, now in fractions[k].items():
            apart = np.array([earlier[atom] for earlier in window if atom in earlier]) - now
            expected.append(now + np.mean(apart - np.rint(apart), axis=0))
        assert_same_places(dumps[k], dumps[k].origin + np.array(expected) @ dumps[k].cell)


@pytest.mark.both_routes
def test_what_begins_a_window_anew(run):
    attach = SEEN + "hook = ls.attach(lmp, 'cu', every=10, average=15, radii=1.28, probe=1.14, computes=[Seen()])"
    say = 'print "> $(v_cu_samples)"'
    result = run(f"""{copper()}{MOVE}{python(attach)}
thermo_style custom step v_cu_samples
run 20 post no
{say}
displace_atoms all move 0.3 0 0 units box
run 10 post no
{say}
minimize 0 0 5 50
{say}
reset_timestep 0
run 10 post no
{say}
run 1 post no
{python("hook.update()", "again")}
""")
    assert result.said() == ["15", "10", "1", "11"]
    assert "step 11 ends no window of average, so update() has 6 sample(s)" in result.err


def test_samples_must_fall_on_the_analyses(run):
    result = run(copper() + python("ls.attach(lmp, 'cu', every=10, average=(5, 4))"), fails=True)
    assert "every=10 must be a multiple of the 4 steps" in result.err + result.out
