"""Tables are continued after a spreadsheet has saved them or a run was killed, and refused if they are ambiguous."""

import pandas as pd
import pytest

import lammps_surface as ls
from lammps_surface.io.writers.void_tables import VoidTables

VOIDS = """step,void,region,volume,center_x,center_y,center_z
0,1,1,1500.5,1.25,2,3
0,2,2,40.25,4,5,6
10,1,2,30.5,1.5,2,3
10,2,1,45,4,5,-6e-3
20,2,1,90,4,5,6
"""
EVENTS = "step,kind,before,after\n20,coalescence,1 2,2\n"
HEADER, *LINES = VOIDS.splitlines(keepends=True)
SAVED = {
    "plain": VOIDS.encode(),
    "excel": VOIDS.replace("\n", "\r\n").encode("utf-8-sig"),
    "european": VOIDS.replace(",", ";").replace(".", ",").encode(),
    "unicode_text": VOIDS.replace(",", "\t").encode("utf-16"),
    "sorted": (HEADER + "".join(reversed(LINES))).encode(),
    "empty_rows": (VOIDS + ",,,,,,\n\n").encode(),
    "killed": (VOIDS + "30,2,1,9").encode(),
    "no_last_newline": VOIDS.rstrip().encode(),
}


def resume(folder, voids, events=EVENTS):
    (folder / "v.csv").write_bytes(voids)
    (folder / "v.events.csv").write_text(events)
    return VoidTables(folder / "v.csv", 4).resume(10, 10)


@pytest.mark.parametrize("form", SAVED)
def test_a_saved_table_is_continued(tmp_path, form):
    past = resume(tmp_path, SAVED[form])
    assert [(row["void"], row["volume"], row["center_z"]) for row in past.voids] == [(2, 45, -0.006), (1, 30.5, 3)]
    assert (past.events, past.last_number) == ([], 2)
    assert sorted(pd.read_csv(tmp_path / "v.csv").volume) == [30.5, 40.25, 45, 1500.5]
    assert list(pd.read_csv(tmp_path / "v.old1.csv").volume) == [90]
    assert (tmp_path / "v.events.old1.csv").read_text() == EVENTS


def test_added_columns_are_kept(tmp_path):
    resume(tmp_path, VOIDS.replace("center_z", "center_z,Notes").replace("2,3\n", '2,3,"big, 1 µm"\n').encode("cp1252"))
    assert pd.read_csv(tmp_path / "v.csv").Notes[0] == "big, 1 µm"


@pytest.mark.parametrize(
    ("voids", "events", "words"),
    [
        (VOIDS.replace("1500.5", '"1,500.5"'), EVENTS, "line 2: volume"),
        (VOIDS.replace(",", ";").replace("20;", "2.000;"), EVENTS, "line 6: step"),
        (VOIDS.replace("40.25", "40,25"), EVENTS, "line 3: there are more cells"),
        (VOIDS.replace("void,", ""), EVENTS, "column named void"),
        (VOIDS, EVENTS.replace("coalescence", "merger"), "line 2: kind"),
    ],
)
def test_a_doubtful_table_is_refused_and_left_alone(tmp_path, voids, events, words):
    with pytest.raises(ls.InputError, match=words):
        resume(tmp_path, voids.encode(), events)
    assert (tmp_path / "v.csv").read_text() == voids
