"""Per-atom stress against LAMMPS's own pressure and virials."""

import numpy as np
import pandas as pd
import pytest

from tests.support.deck_parts import EAM, MOVE, assert_close, copper, python

COMPONENTS = ["xx", "yy", "zz", "xy", "xz", "yz"]
STRESSES = [f"stress_{component}" for component in COMPONENTS]
FIELDS = ["volume", *STRESSES, "hydrostatic", "von_mises"]
MEANS = " ".join(f"v_cu_mean_{name}" for name in STRESSES)
STRAIN = "change_box all triclinic\nchange_box all x scale 1.02 z scale 0.99 xy final 0.3 xz final 0.2 yz final -0.1 "
STRAIN += "remap units box\n"


def attach(stress="", every=5, options=""):
    computes = f"[ls.computes.Volumes(), ls.computes.Stress({stress})]"
    return python(f"hook = ls.attach(lmp, 'cu', every={every}, radii=1.28, probe=1.14, {options} computes={computes})")


def output(name, extra=""):
    return f"""
log {name}.log
thermo 5
thermo_style custom step vol {" ".join(f"p{component}" for component in COMPONENTS)} {MEANS}
thermo_modify format float %.17g
dump atoms all custom 5 {name}.dump id x y z {extra} {" ".join(f"c_cu_{field}" for field in FIELDS)}
dump_modify atoms format float %.17g
"""


def columns(source, names):
    return np.array([source[name] for name in names]).T


SCENES = {
    "nve": (MOVE, "run 10\nrun 5 pre no"),
    "npt": ("fix move all npt temp 300 300 0.1 iso 0 0 0.1\n", "run 10"),
    "rescaled": (MOVE + "fix cool all temp/berendsen 100 100 0.01\n", "run 10"),
    "deformed": (MOVE + "fix strain all deform 1 x erate 1 xy erate 1\n", "run 10"),
    "minimized": ("", "minimize 0 0 5 100"),
}


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.needs_end_of_step
def test_volume_weighted_stress_is_the_pressure_tensor(run, ranks):
    deck = "".join(
        f"clear\n{copper(void=0)}{STRAIN}{fixes}{attach()}{output(name)}{steps}\n"
        for name, (fixes, steps) in SCENES.items()
    )
    result = run(deck, ranks=ranks)
    for name in SCENES:
        thermo, snapshots = {row["Step"]: row for row in result.thermo(f"{name}.log")}, result.dump(f"{name}.dump")
        assert len(snapshots) > 1
        for snapshot in snapshots:
            row = thermo[snapshot.step]
            pressure = columns(row, [f"P{component}" for component in COMPONENTS])
            weighted = snapshot["volume"] @ columns(snapshot, STRESSES) / row["Volume"]
            for stress in (weighted, columns(row, [f"mean_{field}" for field in STRESSES])):
                np.testing.assert_allclose(stress, -pressure, rtol=1e-9, err_msg=f"{name} at {snapshot.step}")


@pytest.mark.needs_end_of_step
def test_stress_is_current_when_no_output_asks_for_the_virial(run):
    start = copper(void=0) + STRAIN + MOVE
    row = run(start + attach(every=1) + output("each") + "run 15").thermo("each.log")[-1]
    quiet = "thermo_style custom step\nrun 4\nrun 12\n" + 'print "> $(v_cu_step) $(v_cu_mean_stress_xx)"\n'
    moved = "change_box all x scale 1.01 remap\n" + python("hook.update()", "again")
    moved += 'print "> $(v_cu_step) $(v_cu_mean_stress_xx)"\n'
    moved += "thermo_style custom step pxx\nthermo_modify format float %.17g\nrun 0"
    result = run(start + attach(every=3) + quiet + moved)
    said = np.array([line.split() for line in result.said()], float)
    assert_close(said, [[15, -row["Pxx"]], [16, -result.thermo()[-1]["Pxx"]]])


@pytest.fixture(scope="module")
def particles(build, tmp_path_factory):
    """A warm cube and a pair of atoms beside it, with so much vacuum that some ranks own nothing."""
    folder = tmp_path_factory.mktemp("particles")
    pair = "create_atoms 1 single 7 1 1\ncreate_atoms 1 single 7.6 1 1\n"
    build.run(copper("f f f", "block -1 19 -1 6 -1 6") + pair + "write_data cube.data nocoeff", folder, ranks=1)
    start = f"units metal\nboundary f f f\nread_data cube.data{EAM}{MOVE}compute w all stress/atom NULL\n"

    def on(ranks):
        deck = start + attach(f"file='bodies{ranks}.csv'") + output(f"on{ranks}", "c_w[*]") + "run 5"
        result = build.run(deck, folder, ranks=ranks)
        return result.dump(f"on{ranks}.dump")[-1], pd.read_csv(folder / f"bodies{ranks}.csv")

    return on(1), on


@pytest.mark.needs_end_of_step
def test_per_atom_stress_and_the_means_of_bodies(particles):
    (snapshot, bodies), _ = particles
    virials = columns(snapshot, [f"c_w[{k}]" for k in range(1, 7)])
    assert_close(columns(snapshot, STRESSES), virials / snapshot["volume"][:, None])
    principal = np.linalg.eigvalsh(columns(snapshot, STRESSES)[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]])
    np.testing.assert_allclose(snapshot["hydrostatic"], principal.mean(axis=1), atol=1e-6)
    assert_close(snapshot["von_mises"], np.sqrt(4.5) * principal.std(axis=1))
    last = bodies[bodies.step == 5]
    for row, atoms in zip(last[STRESSES].values, (snapshot["x"] < 22, snapshot["x"] > 22), strict=True):
        assert_close(row, virials[atoms].sum(axis=0) / snapshot["volume"][atoms].sum())


@pytest.mark.parametrize("ranks", [2, 3, 8])
def test_ranks_agree_with_one(particles, ranks):
    (expected, expected_bodies), on = particles
    snapshot, bodies = on(ranks)
    scale = expected["von_mises"].mean()
    np.testing.assert_allclose(columns(snapshot, FIELDS), columns(expected, FIELDS), rtol=1e-9, atol=1e-9 * scale)
    pd.testing.assert_frame_equal(bodies, expected_bodies, rtol=1e-8, atol=1e-9 * scale)


@pytest.mark.parametrize(("option", "terms"), [("kinetic=False", "NULL virial"), ("temperature='still'", "still")])
@pytest.mark.needs_end_of_step
def test_the_kinetic_part_can_be_left_out_or_unbiased(run, option, terms):
    flow = "velocity all set 5 0 0 sum yes units box\ncompute still all temp/com\ngroup some id < 200\n"
    reference = f"compute w all stress/atom {terms}\n"
    deck = copper() + MOVE + flow + reference + attach(option, options="group='some',") + output("a", "c_w[1]")
    snapshot = run(deck + "run 5").dump("a.dump")[-1]
    assert_close(snapshot["stress_xx"] * snapshot["volume"], snapshot["c_w[1]"] * (snapshot["id"] < 200))


def test_radii_by_element_are_in_the_decks_unit(launch):
    def deck(units, spacing, radii):
        return f"""clear
units {units}
boundary f f f
region box block 0 {9 * spacing} 0 {9 * spacing} 0 {9 * spacing}
create_box 2 box
create_atoms 2 single {spacing} {spacing} {spacing}
{python(f"print('>', ls.attach(lmp, 'cu', radii={radii}, computes=[ls.computes.Volumes()]).update()['total_volume'])")}
"""

    result = launch(
        deck("metal", 1, "'Cu'") + deck("nano", 0.1, "'Cu Al'") + deck("si", 1e-10, {1: 1e-10, 2: "Au"}), ranks=1
    )
    radii = np.cbrt(np.array(result.said(), float) * 0.75 / np.pi)
    np.testing.assert_allclose(radii, [1.28, 0.143, 1.44e-10], rtol=1e-6)
