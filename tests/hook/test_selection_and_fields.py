"""Selections by formula, and the optional fields, against a serial analysis of the dumped atoms."""

import numpy as np
import pandas as pd
import pytest

import lammps_surface as ls
from tests.support.deck_parts import (
    MOVE,
    PROBE,
    RADIUS,
    SPACING,
    assert_close,
    assert_matches_serial,
    copper,
    output,
    python,
)

BOTH = "ls.computes.Surface(smooth=3), ls.computes.Volumes()"


def attach(computes=BOTH, options="", every=5):
    return python(
        f"hook = ls.attach(lmp, 'cu', every={every}, radii=1.28, probe=1.14, {options} computes=[{computes}])"
    )


def frame_of(snapshot):
    types, ids = snapshot["type"].astype(int), snapshot["id"].astype(int)
    return ls.Frame(snapshot.positions, snapshot.cell, snapshot.pbc, RADIUS, types, ids, snapshot.origin)


SELECTIONS = {
    "compute": ("compute q all pe/atom\n", "c_q > -3.45", "c_q", lambda q: q > -3.45),
    "velocities": ("compute q all ke/atom\n", "c_q < 0.05", "c_q", lambda q: q < 0.05),
    "fix": ("compute e all pe/atom\nfix q all ave/atom 1 1 1 c_e\n", "f_q < -3.45", "f_q", lambda q: q < -3.45),
    "variable": ("compute e all stress/atom NULL\nvariable q atom c_e[1]\n", "v_q > 0", "v_q", lambda q: q > 0),
    "position": ("", "x > 5", "xu", lambda q: q > 5),
}


@pytest.mark.needs_end_of_step
def test_selections_are_of_the_dumped_step(run):
    deck = "".join(
        f"clear\nlog {name}.log\n{copper()}{MOVE}{setup}{attach(options=f'select={formula!r},')}"
        f"{output(5, f'{name}.dump', column)}run 10 post no\n"
        for name, (setup, formula, column, _) in SELECTIONS.items()
    )
    result = run(deck)
    for name, (_, _, column, rule) in SELECTIONS.items():
        for snapshot, thermo in zip(result.dump(f"{name}.dump"), result.thermo(f"{name}.log"), strict=True):
            chosen = rule(snapshot["x" if column == "xu" else column])
            assert 0 < chosen.sum() < len(chosen)
            assert_matches_serial(snapshot, thermo, chosen=chosen)


@pytest.mark.both_routes
def test_energies_are_tallied_when_no_output_asks_for_them(run):
    start = copper() + MOVE + "compute e all pe/atom\ngroup most id > 20\n"
    hook = attach(options="select='c_e < -3.45', group='most',", every=3)
    dump = "dump atoms all custom 3 atoms.dump id c_e\n"
    expected = run(start + dump + "run 6").dump()[-1]
    result = run(start + hook + "run 7\nwrite_dump all custom last.dump id d_cu_volume")
    chosen = result.dump("last.dump")[0]["d_cu_volume"] > 0
    np.testing.assert_array_equal(chosen, (expected["c_e"] < -3.45) & (expected["id"] > 20))


def test_a_fix_is_read_only_on_its_steps_and_detaching_leaves_nothing(run):
    start = copper() + MOVE + "compute e all pe/atom\nfix mean all ave/atom 1 2 5 c_e\n"
    hook = attach(options="select='f_mean < -3.45',")
    left = "hook.detach()\nfrom lammps import lammps\nassert lammps(ptr=lmp).available_ids('fix') == ['move', 'mean']"
    result = run(start + hook + hook + output(5, extra="f_mean") + "run 7\nrun 3\nundump atoms\n" + python(left, "end"))
    snapshot = result.dump()[-1]
    assert_matches_serial(snapshot, result.thermo()[-1], chosen=snapshot["f_mean"] < -3.45)
    assert [row["step"] for row in result.thermo()] == [0, 5, 5, 5, 10]


@pytest.fixture(scope="module")
def slab(build, tmp_path_factory):
    """A slab of two types with a void, a terrace one layer high, and two atoms afloat."""
    scene = f"""
region terrace block INF 2.4 INF INF 4.4 INF
delete_atoms region terrace
create_atoms 1 single 1 1 7
create_atoms 2 single 1.5 1.5 7
set group all type/fraction 2 0.3 5
compute e all pe/atom
{MOVE}"""
    computes = """
ls.computes.Surface(smooth=3, extra=['normal', 'mean_curvature'], by_type=True,
integrals={'energy': 'c_e', 'one': '1'}),
ls.computes.Volumes(extra=PARTS, by_type=True), ls.computes.Bodies(file='bodies.csv'),
ls.computes.Heights(file='steps.csv', bin_width=0.5, map_file='heights.*.csv')""".replace("PARTS", repr(PARTS))
    per_atom = ["normal_x", "normal_y", "normal_z", "mean_curvature", "body", "volume", "exposed_area", *PARTS]
    totals = ["area", "porosity", "specific_area", "pore_count", "area_type_1", "area_type_2", "energy_integral"]
    totals += ["one_integral", "body_count", "largest_body_atoms", "roughness", "mean_height", "mean_step_height"]
    totals += [f"total_{name}{kind}" for name in ["volume", *PARTS] for kind in ("", "_type_2")]
    deck = f"""{copper("p p f", "block 0 5 0 5 -1 8")}{scene}{attach(computes.replace(chr(10), " "), every=2)}
thermo_style custom step {" ".join(f"v_cu_{name}" for name in totals)}
thermo_modify format float %.17g
dump atoms all custom 2 atoms.dump id type x y z c_e {" ".join(f"c_cu_{name}" for name in per_atom)}
dump_modify atoms format float %.17g
run 2
run 0
"""
    result = build.run(deck, tmp_path_factory.mktemp("slab"), ranks=3)
    return result.folder, result.dump()[-1], result.thermo()[-1]


PARTS = ["contact_area", "saddle_area", "concave_area", "accessible_area", "accessible_volume"]


def test_surface_fields(slab):
    _, snapshot, thermo = slab
    mesh = ls.surface_mesh(frame_of(snapshot), PROBE)
    assert_close(np.column_stack([snapshot[f"normal_{axis}"] for axis in "xyz"]), mesh.smoothed(3).normal)
    assert_close(snapshot["mean_curvature"], mesh.smoothed(3).mean_curvature)
    assert_close(thermo["porosity"], mesh.void_volume / (mesh.void_volume + mesh.solid_volume))
    assert_close(thermo["specific_area"], mesh.area / mesh.solid_volume)
    assert_close(thermo["area_type_2"], mesh.facet_area[snapshot["type"] == 2].sum())
    assert_close([thermo["area_type_1"] + thermo["area_type_2"], thermo["one_integral"]], mesh.area)
    assert_close(thermo["energy_integral"], mesh.facet_area @ snapshot["c_e"])
    assert thermo["pore_count"] == 0


def test_volume_fields(slab):
    _, snapshot, thermo = slab
    volumes = ls.atomic_volumes(frame_of(snapshot), PROBE)
    for name in ["volume", *PARTS]:
        assert_close(snapshot[name], getattr(volumes, name), name)
        assert_close(thermo[f"total_{name}"], snapshot[name].sum(), name)
        assert_close(thermo[f"total_{name}_type_2"], snapshot[name][snapshot["type"] == 2].sum(), name)


def test_body_fields_and_table(slab):
    folder, snapshot, thermo = slab
    count = len(snapshot["id"])
    np.testing.assert_array_equal(snapshot["body"], 1 + (snapshot["z"] > 6 * SPACING))
    assert (thermo["body_count"], thermo["largest_body_atoms"]) == (2, count - 2)
    rows = pd.read_csv(folder / "bodies.csv")
    assert rows[["step", "body", "atom_count"]].values.tolist() == [
        [step, body, atoms] for step in (0, 2) for body, atoms in ((1, count - 2), (2, 2))
    ]
    assert rows[["percolates_x", "percolates_z"]].values.tolist()[:2] == [[True, False], [False, False]]


def test_height_fields_and_files(slab):
    folder, _, thermo = slab
    grid, steps = pd.read_csv(folder / "heights.2.csv"), pd.read_csv(folder / "steps.csv").query("step == 2")
    assert_close([thermo["mean_height"], thermo["roughness"]], [grid.height.mean(), grid.height.std(ddof=0)])
    np.testing.assert_allclose(grid.z - grid.height, -SPACING, atol=1e-7)
    np.testing.assert_allclose(thermo["mean_step_height"], SPACING / 2, rtol=0.1)
    assert steps.step_height[steps["count"].idxmax()] == 1.75
    assert steps["count"].sum() >= 2 * grid.j.nunique()


def test_a_channel_is_a_pore(run):
    channel = "region channel cylinder z 2.5 2.5 1 INF INF\ndelete_atoms region channel\n"
    say = 'run 0\nprint "> $(v_cu_pore_count) $(v_cu_void_count) $(v_cu_porosity-1+v_cu_solid_volume/vol:%.9f)"'
    assert run(copper(void=0) + channel + attach() + say).said()[0].replace("-", "") == "1 0 0.000000000"


def test_every_compute_copes_with_an_empty_selection(run):
    computes = (
        "ls.computes.Surface(extra=['normal'], by_type=True, integrals={'one': '1'}), ls.computes.Heights(), "
        "ls.computes.Volumes(extra=['accessible_area'], by_type=True), ls.computes.Stress(file='stress.csv'), "
        "ls.computes.Voids(file='voids.csv', follow=[1, 2, 3]), ls.computes.Bodies(file='bodies.csv')"
    )
    check = python("assert set(hook.update().values()) == {0}", "check")
    result = run(copper() + attach(computes, "select='x > 100',") + check)
    assert all(pd.read_csv(result.folder / f"{name}.csv").empty for name in ("stress", "voids", "bodies"))
