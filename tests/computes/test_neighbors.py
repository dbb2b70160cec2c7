"""Atoms that are present but not reported."""

import shutil

import ase.build
import ase.io
import numpy as np
import pandas
import pytest

import lammps_surface as ls
from tests.support import own_computes
from tests.support.deck_parts import MOVE, assert_close, copper, python

NICKEL = """
units metal
lattice fcc 3.48
region box block 0 5 0 5 0 5
create_box 2 box
create_atoms 1 box
set group all type/ratio 2 0.06 5
group solutes type 2
group host type 1
pair_style eam
pair_coeff * * Ni_u3.eam
"""
SOLUTE_HOOKS = """
import sys
sys.path.insert(0, ".")
from own_computes import Tally
c = ls.computes
computes = [c.Stress(), c.Volumes(), c.BondPairs(), c.Voronoi(), Tally()]
ls.attach(lmp, "cu", group="solutes", neighbors="all", computes=computes)
ls.attach(lmp, "by", select="type == 2", neighbors="host", computes=computes)
"""
TOTALS = ["mean_hydrostatic", "buried_atoms", "total_volume", "total_voronoi_volume", "fcc_atoms", "type_sum"]


@pytest.mark.parametrize("ranks", [1, 2])
def test_solutes_in_a_uniform_crystal_have_its_stress_volume_and_structure(run, tmp_path, ranks):
    shutil.copy(own_computes.__file__, tmp_path)
    columns = " ".join(f"v_{name}_{total}" for name in ("cu", "by") for total in TOTALS)
    output = f"thermo_style custom step press {columns}\nthermo_modify format float %.17g\n"
    output += "dump atoms all custom 1 atoms.dump id type c_cu_volume c_cu_structure c_cu_visits\nrun 0"
    result = run(NICKEL + python(SOLUTE_HOOKS) + output, ranks=ranks)
    [row], [atoms], volume = result.thermo(), result.dump(), 30 * 3.48**3 / 4
    for prefix in ("", "v_by_"):
        assert_close([row[prefix + total] for total in TOTALS], [-row["Press"], 0, volume, volume, 30, 60])
    for field in ("volume", "structure", "visits"):
        assert np.array_equal(atoms[field] != 0, atoms["type"] == 2)
    assert "WARNING" not in result.err


BUBBLE = """
region bubble sphere 2.5 2.5 2 0.75
lattice sc 1.8075
create_atoms 2 region bubble
group gas type 2
pair_style hybrid eam lj/cut 4
pair_coeff 1 1 eam Cu_u3.eam
pair_coeff * 2 lj/cut 0.002 2.2
mass 2 4
compute s all stress/atom NULL
"""
BUBBLE_HOOKS = """
computes = [ls.computes.Volumes(), ls.computes.Stress(file="stress.csv")]
ls.attach(lmp, "cu", every=5, radii=1.28, probe=1.8, group="gas", neighbors="all", computes=computes)
"""
BUBBLE_OUTPUT = """
thermo 5
thermo_style custom step v_cu_total_volume v_cu_mean_hydrostatic
thermo_modify format float %.17g
dump atoms all custom 5 atoms.dump id type x y z c_s[*] c_cell[1]
dump_modify atoms format float %.17g
run 5
"""


@pytest.mark.needs_end_of_step
def test_a_gas_bubble_has_the_pressure_of_its_virials_over_its_voronoi_cells(run, tmp_path, command):
    deck = copper(void=1.05) + BUBBLE + "compute cell all voronoi/atom\n" + MOVE + python(BUBBLE_HOOKS) + BUBBLE_OUTPUT
    result = run(deck)
    flags = ("--stress", "--volumes", "--types", 2, "--neighbors", "all", "--radius", 1.28, "--probe", 1.8, "--json")
    records, table = command("analyze", "atoms.dump", *flags).records, pandas.read_csv("stress.csv")
    for line, record, atoms, listed in zip(result.thermo(), records, result.dump(), table["hydrostatic"], strict=True):
        gas = atoms["type"] == 2
        volume, virial = atoms["c_cell[1]"][gas].sum(), sum(atoms[f"c_s[{k}]"][gas].sum() for k in (1, 2, 3)) / 3
        for row in (line, record):
            assert_close([row["total_volume"], row["mean_hydrostatic"]], [volume, virial / volume])
        assert_close(listed, virial / volume)
        assert record["atoms"] == gas.sum() > 10 and virial < 0


def test_every_compute_reports_its_share_of_the_whole(tmp_path):
    slab = ase.build.bulk("Al", cubic=True).repeat((4, 4, 5))
    slab.rattle(0.03, seed=1)
    slab.symbols[np.random.default_rng(1).random(len(slab)) < 0.1] = "Mg"
    ase.io.write(path := tmp_path / "slab.xyz", [slab, slab])
    c, chosen = ls.computes, slab.symbols == "Mg"
    computes = [c.Surface(by_type=True, integrals={"height": "z"}), c.Volumes(by_type=True), c.BondPairs(), c.Bodies()]
    computes += [c.Voronoi(), c.Defects(), c.Grains(), c.Voids(), c.Heights()]
    options = {"boundary": "ppf", "radii": 1.43}
    *_, whole = ls.analyze(path, computes, outputs=tmp_path / "whole.dump", **options)
    *_, part = ls.analyze(path, computes, types="Mg", neighbors="Al", outputs=tmp_path / "part.dump", **options)
    every, shown = ls.read(tmp_path / "whole.dump").columns, ls.read(tmp_path / "part.dump").columns
    for field in (field for compute in computes for field in compute.per_atom if field[0] != "_"):
        assert_close(shown[field], np.where(chosen, every[field], 0), field)

    summed = dict.fromkeys(["area", "smoothed_area", "area_type_12"], every["facet_area"])
    summed |= {"height_integral": every["facet_area"] * every["z"], "surface_atoms": every["is_surface"]}
    for name in ("volume", "exposed_area"):
        summed |= dict.fromkeys([f"total_{name}", f"total_{name}_type_12"], every[name])
    summed |= {"total_voronoi_volume": every["voronoi_volume"], "open_cells": every["is_open"]}
    summed |= dict.fromkeys(["atoms", "largest_body_atoms"], chosen)
    for name, number in {"fcc": 1, "other": 5}.items():
        summed |= {f"{name}_atoms": every["structure"] == number, f"{name}_cells": every["shape"] == number}
    expected = whole | {name: 0 for name in whole if name.endswith("_13")}
    for name, value in (expected | {name: values[chosen].sum() for name, values in summed.items()}).items():
        assert_close(part[name], value, name)
    assert 0 < part["surface_atoms"] < part["atoms"]

    [alone], [among] = (
        ls.analyze(path, [c.Clusters(cutoff=3.3)], frames=0, types="Mg", neighbors=n) for n in (None, "all")
    )
    assert alone == among and alone["cluster_count"] > 1
