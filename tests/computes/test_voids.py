"""The Voids compute: lasting numbers, tables, restarts, halting and following."""

import shutil
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from tests.support.deck_parts import MOVE, SPACING, assert_close, copper, python
from tests.support.mesh_files import read_series

KINDS = ["nucleation", "coalescence", "splitting", "collapse", "opening"]
TOTALS = ["tracked_count", "tracked_volume", "largest_void_volume", *(f"{kind}_count" for kind in KINDS)]
THERMO = f"""
thermo 2
thermo_style custom step vol {" ".join(f"v_cu_{name}" for name in TOTALS)}
thermo_modify format float %.17g
"""
# Atoms drift through the periodic faces and the ranks, and exert no forces.
GHOSTLY = "mass * 63.5\npair_style zero 3.0\npair_coeff * *\nneigh_modify every 1 delay 0 check no\n" + MOVE
BLOCK = f"""
units metal
lattice fcc {SPACING}
region box block 0 10 0 5 0 5
create_box 1 box
create_atoms 1 box
region large sphere 2 2 2 1.3
region small sphere 5 2 2 0.8
region bridge block 3.4 4.1 1.4 2.6 1.4 2.6
region late sphere 8 3.5 3.5 0.1
group bridge region bridge
group late region late
delete_atoms region large compress no
delete_atoms region small compress no
displace_atoms all random 0.02 0.02 0.02 7
{GHOSTLY}
velocity all set 900 500 0 units box
write_restart start.restart
"""
START = f"read_restart start.restart\n{GHOSTLY}"
# A vacancy appears after step 4, and the two voids join after step 8.
STORY = {4: "delete_atoms group late compress no\n", 8: "delete_atoms group bridge compress no\n"}
EVENTS = "step,kind,before,after\n6,nucleation,,3\n10,coalescence,1 2,1\n"


def voids(options="", others="", every=2):
    computes = f"[{others}ls.computes.Voids(file='voids.csv', {options})]"
    return python(f"hook = ls.attach(lmp, 'cu', every={every}, radii=1.28, probe=1.14, computes={computes})") + THERMO


def story(start, end, stops=()):
    """Runs between those steps, with a restart file wherever one of them ends."""
    steps = [start, *sorted(step for step in {*STORY, *stops} if start < step < end), end]
    return "".join(
        f"{STORY.get(first, '')}run {last} upto post no\nwrite_restart at{last}.restart\n"
        for first, last in pairwise(steps)
    )


def restart(step):
    return f"read_restart at{step}.restart\n{GHOSTLY}"


def table(folder, name="voids.csv"):
    return pd.read_csv(folder / name)


def assert_same_tables(folder, expected):
    pd.testing.assert_frame_equal(table(folder), table(expected), rtol=1e-9, atol=1e-9)
    assert (folder / "voids.events.csv").read_text() == (expected / "voids.events.csv").read_text()


@pytest.fixture(scope="module")
def whole(build, tmp_path_factory):
    """The story from start to end."""
    folder = tmp_path_factory.mktemp("voids")
    dump = "dump atoms all custom 2 atoms.dump id x y z c_cu_void c_cu_region\ndump_modify atoms format float %.17g\n"
    return build.run(BLOCK + voids(others="ls.computes.Surface(), ") + dump + story(0, 12), folder, ranks=1)


@pytest.fixture(autouse=True)
def start_file(whole, tmp_path):
    """Every test starts from the same atoms with the same IDs."""
    shutil.copy(whole.folder / "start.restart", tmp_path)


def test_tables_and_fields_tell_the_story(whole):
    rows = table(whole.folder)
    assert (whole.folder / "voids.events.csv").read_text() == EVENTS
    numbers = {0: [1, 2], 2: [1, 2], 4: [1, 2], 6: [1, 2, 3], 8: [1, 2, 3], 10: [1, 3], 12: [1, 3]}
    assert rows.groupby("step").void.agg(list).to_dict() == numbers
    assert rows.star_shaped.dtype == bool
    vacancy = rows[rows.void == 3]
    np.testing.assert_allclose(vacancy.volume, 5 / 6 * SPACING**3, rtol=0.05)
    assert set(vacancy.surface_atoms) == {12}
    drifted = (8 * SPACING + 0.9 * vacancy.step) % (10 * SPACING)
    np.testing.assert_allclose(vacancy.center_x, drifted, atol=0.1)
    assert_close(rows.sphericity, (36 * np.pi * rows.volume**2) ** (1 / 3) / rows.area)
    last = whole.thermo()[-1]
    assert [last[f"{kind}_count"] for kind in KINDS] == [1, 1, 0, 0, 0]
    assert_close(last["tracked_volume"], rows[rows.step == 12].volume.sum())
    for snapshot in whole.dump():
        for row in rows[rows.step == snapshot.step].itertuples():
            assert set(snapshot["void"][snapshot["region"] == row.region]) == {row.void}
        assert ((snapshot["void"] > 0) == (snapshot["region"] > 0)).all()


def test_ranks_and_extra_runs_change_nothing(whole, run):
    result = run(START + voids() + story(0, 12, stops=[1, 2, 5, 9]) + "run 0\n", ranks=3)
    assert_same_tables(result.folder, whole.folder)
    assert not list(result.folder.glob("*.old*"))


@pytest.mark.parametrize("step", [4, 9])
def test_a_restart_older_than_the_tables_continues_them(whole, run, step):
    first = run(START + voids() + story(0, 12, stops=[step]))
    later = table(first.folder).query(f"step > {step}").reset_index(drop=True)
    result = run(restart(step) + voids() + story(step, 12), ranks=3)
    assert_same_tables(result.folder, whole.folder)
    pd.testing.assert_frame_equal(table(result.folder, "voids.old1.csv"), later)
    assert [result.thermo()[-1][f"{kind}_count"] for kind in KINDS] == [1, 1, 0, 0, 0]


def test_a_restart_without_the_tables_keeps_the_numbers(whole, run, tmp_path):
    shutil.copy(whole.folder / "at12.restart", tmp_path)
    assert list(table(run(restart(12) + voids() + "run 2").folder).void) == [1, 3, 1, 3]


def test_a_data_file_continues_the_tables_and_a_new_run_sets_them_aside(whole, run):
    run(START + voids() + story(0, 12) + "write_data end.data nocoeff")
    result = run(f"units metal\nread_data end.data\n{GHOSTLY}reset_timestep 12\n{voids()}run 2")
    continued = table(result.folder)
    assert list(continued.void[continued.step >= 12]) == [1, 3, 1, 3]
    assert (result.folder / "voids.events.csv").read_text() == EVENTS
    run(START + voids() + "run 4\nreset_timestep 2\nrun 0")
    pd.testing.assert_frame_equal(table(result.folder, "voids.old1.csv"), continued)
    assert list(table(result.folder, "voids.old2.csv").step) == [2, 2, 4, 4]
    assert list(table(result.folder).step) == [0, 0, 2, 2]


def test_moments_join_a_table_that_lacked_them(whole, run):
    result = run(f"{START}{voids()}{story(0, 4)}clear\n{restart(4)}{voids('moments=True')}{story(4, 8)}", ranks=3)
    rows = table(result.folder)
    assert rows.query("step <= 4").q2_1_imag.isna().all()
    rows = rows.query("step > 4")
    for degree in range(1, 5):
        squares = 2 * (rows.filter(regex=f"q{degree}_") ** 2).sum(axis=1) - rows[f"q{degree}_0_real"] ** 2
        np.testing.assert_allclose(np.sqrt(squares / (2 * degree + 1)), rows[f"q{degree}"], rtol=1e-8)
    # A vacancy has the cubic harmonic, and its walls are between a/2 and a bond from its center.
    vacancy = rows.query("void == 3")
    np.testing.assert_allclose(vacancy.q4_4_real / vacancy.q4_0_real, (5 / 14) ** 0.5, rtol=0.1)
    assert vacancy.mean_square_radius.between(SPACING**2 / 4, SPACING**2 / 2).all()


def test_update_records_changes_within_a_step(run):
    update = python("hook.update()", "again")
    result = run(START + voids() + update + STORY[8] + "python again invoke\n")
    assert list(table(result.folder).void) == [1]
    assert (result.folder / "voids.events.csv").read_text().endswith("after\n0,coalescence,1 2,1\n")


def test_fix_halt_stops_at_the_coalescence(run):
    # The bridge evaporates between two analyses.
    dissolve = "region everywhere block INF INF INF INF INF INF\nfix dry bridge evaporate 5 100 everywhere 1\n"
    halt = "fix stop all halt 2 v_cu_coalescence_count > 0 error continue\n"
    result = run(START + dissolve + voids() + halt + 'run 100\nprint "> $(step)"')
    assert result.said() == ["6"]
    assert (result.folder / "voids.events.csv").read_text().endswith("after\n6,coalescence,1 2,1\n")


def test_following_finds_no_new_void_until_a_full_search(whole, run):
    expected = table(whole.folder)
    scenes = {
        "follow=True": "void < 3",
        "follow=True, search_every=8, mesh_file='m.pvd'": "void < 3 or step >= 8",
        "min_volume=100": "void < 3",
    }
    for options, kept in scenes.items():
        result = run(f"{START}{voids(options)}{story(0, 4)}clear\n{restart(4)}{voids(options)}{story(4, 12)}")
        pd.testing.assert_frame_equal(table(result.folder), expected.query(kept).reset_index(drop=True), atol=1e-9)
    assert list(read_series(result.folder / "m.pvd")) == list(range(0, 13, 2))


def test_following_from_a_point(whole, run):
    still = "velocity all set 0 0 0\n"
    result = run(START + still + voids(f"follow=[[{5 * SPACING}, {2 * SPACING}, {2 * SPACING}]]") + "run 4")
    assert_close(table(result.folder).volume, table(whole.folder).query("void == 2 and step <= 4").volume)


@pytest.mark.parametrize("options", ["", "follow=True"])
def test_volumes_fill_the_cell_and_numbers_last_across_a_shear_flip(run, options):
    # The crystal fits the cell at its largest tilt, which it passes halfway through the run.
    block = copper(box="prism 0 6 0 5 0 5 3 0 0") + "region second sphere 5 1 4 0.1\ndelete_atoms region second\n"
    shear = "change_box all xy delta -0.1 remap\nneigh_modify delay 0\nfix shear all deform 1 xy delta 0.2\n"
    filled = "thermo_style custom step vol xy v_cu_solid_volume v_cu_void_volume\nthermo_modify format float %.17g\n"
    hook = voids(options, others="ls.computes.Surface(), ", every=5)
    result = run(block + MOVE + shear + hook + filled + "thermo 5\nrun 40", ranks=3)
    thermo, rows = pd.DataFrame(result.thermo()), table(result.folder)
    assert thermo.Xy.iloc[0] > 0 > thermo.Xy.iloc[-1]
    np.testing.assert_allclose(thermo.solid_volume + thermo.void_volume, thermo.Volume, rtol=1e-9)
    assert_close(rows.groupby("step").volume.sum(), thermo.void_volume)
    assert list(rows.void) == [1, 2] * 9
    assert table(result.folder, "voids.events.csv").empty
