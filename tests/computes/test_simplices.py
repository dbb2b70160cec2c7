"""The Simplices compute and the options of Voronoi, in a deck and on its dump."""

import numpy as np
import pandas as pd
import pytest

import lammps_surface as ls
from tests.support.deck_parts import python

# Magnesium between two walls. A tenth of its atoms have another type.
DECK = """
units metal
boundary p p f
lattice hcp 3.2
region box block 0 5 0 3 -0.25 3.75
create_box 2 box
create_atoms 1 box
mass * 24.3
set group all type/ratio 2 0.1 7
group second type 2
displace_atoms all random 0.08 0.08 0.08 5 units box
pair_style zero 4
pair_coeff * *
"""
ATTACH = """
ls.attach(lmp, "cu", radii=1.6, computes=[
    ls.computes.Simplices(file="simplices.csv"),
    ls.computes.Voronoi(walls=True, edge_threshold=0.6, index=True),
])
ls.attach(lmp, "few", radii=1.6, group="second", neighbors="all", computes=[ls.computes.Simplices()])
"""
TOTALS = [*ls.computes.Simplices.totals, "total_voronoi_volume"]
OUTPUT = f"""
thermo_style custom step vol v_few_simplex_count {" ".join(f"v_cu_{name}" for name in TOTALS)}
thermo_modify format float %.15g
dump atoms all custom 1 atoms.dump id type x y z c_cu_contracted_face_count c_cu_voronoi_index_4
dump_modify atoms format float %.17g
run 0 post no
"""


def test_a_slab_of_hcp(build, tmp_path, command):
    result = build.run(DECK + python(ATTACH) + OUTPUT, tmp_path, ranks=3)
    (row,), (atoms,) = result.thermo(), result.dump()
    # Of 8 layers of 30 atoms, 6 have closed cells. Each of the 5 gaps between those holds 60 tetrahedra and 30
    # octahedra. An outer gap keeps only the 30 tetrahedra that point outwards, as the rest have a face on the surface.
    inner = np.abs(atoms["z"] - atoms["z"].mean()) < 8
    np.testing.assert_array_equal(atoms["contracted_face_count"], 12 * inner)
    assert (row["simplex_count_4"], row["simplex_count_6"], row["cells_with_12_faces"]) == (360, 150, 180)
    assert (row["cluster_count_4"], row["in_pairs_4"]) == (180, 360)
    assert (row["cluster_count_6"], row["largest_cluster_6"], row["isolated_6"]) == (30, 5, 0)
    assert row["total_voronoi_volume"] == pytest.approx(row["Volume"], rel=1e-10)
    assert set(atoms["voronoi_index_4"][inner]) == {12}

    frame = ls.read(tmp_path / "atoms.dump", radii=1.6)
    network = ls.simplices(frame, centers=frame.types == 2)
    assert 0 < row["v_few_simplex_count"] == len(network.size) < row["simplex_count"]
    tetrahedricity, table = ls.simplices(frame).tetrahedricity, pd.read_csv(tmp_path / "simplices.csv")
    assert row["mean_tetrahedricity"] == pytest.approx(np.nanmean(tetrahedricity), rel=1e-9)
    assert table.query("quantity == 'size'")[["value", "count"]].to_numpy().tolist() == [[4, 360], [6, 150]]
    assert table.query("quantity == 'tetrahedricity'")["count"].iloc[0] == np.sum(tetrahedricity < 0.002)

    flags = ["--voronoi", "--walls=zlo,zhi", "--simplex-table=again.csv", "--json", "--radius=1.6"]
    (record,) = command("analyze", "atoms.dump", *flags).records
    assert [record[name] for name in TOTALS] == pytest.approx([row[name] for name in TOTALS], rel=1e-9)
    assert (tmp_path / "again.csv").read_text() == (tmp_path / "simplices.csv").read_text()
