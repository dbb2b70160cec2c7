"""A user's own compute, in a deck and on the dump that the deck writes."""

import shutil

import numpy as np
import pandas
import pytest

import lammps_surface as ls
from tests.support import own_computes
from tests.support.deck_parts import MOVE, assert_close, copper, python
from tests.support.own_computes import Depth, Tally

HOOKS = """
import sys
sys.path.insert(0, ".")
from own_computes import Depth, Tally, Underscored
tally = Tally()
ls.attach(lmp, "cu", every=5, computes=[Depth(), tally])
ls.attach(lmp, "rare", every=10, computes=[tally])
ls.attach(lmp, "old", every=5, radii=1.28, probe=1.14, computes=[Underscored()])
"""
OUTPUT = """
thermo 5
thermo_style custom step pe v_cu_top v_cu_calls v_cu_type_sum v_rare_calls v_old_area v_old_energy v_old_calls
thermo_modify format float %.17g
dump atoms all custom 5 atoms.dump id type x y z c_cu_depth c_cu_visits
dump_modify atoms format float %.17g
run 10
"""


def test_one_class_serves_a_deck_on_two_ranks_and_a_file(run, tmp_path):
    shutil.copy(own_computes.__file__, tmp_path)
    result = run(copper("p p s") + "set group all type/ratio 2 0.2 1\n" + MOVE + python(HOOKS) + OUTPUT)
    thermo, path = result.thermo(), tmp_path / "atoms.dump"
    rows = list(ls.analyze(path, [Depth(), Tally()], outputs=tmp_path / "again.dump", threads=2))
    for line, row, frame in zip(thermo, rows, ls.iread(tmp_path / "again.dump", radii=1.28), strict=True):
        heights, columns = frame.positions[:, 2], frame.columns
        assert line["top"] == row["top"] == heights.max()
        assert line["type_sum"] == row["type_sum"] == frame.types.sum()
        assert line["calls"] == row["calls"] == row["frame"] + 1
        for prefix in ("", "c_cu_"):
            assert_close(columns[f"{prefix}depth"], heights.max() - heights)
            assert np.all(columns[f"{prefix}visits"] == row["calls"])
        assert_close(line["v_old_area"], ls.surface_mesh(frame, 1.14).area)
        assert_close(line["v_old_energy"], line["PotEng"])
    assert [(line["v_rare_calls"], line["v_old_calls"]) for line in thermo] == [(1, 1), (1, 2), (2, 3)]
    assert pandas.read_csv(tmp_path / "own.csv")["step"].tolist() == [0, 5, 10]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"totals": "top"}, "with the comma"),
        ({"totals": ("step",)}, "cannot name a field 'step'"),
        ({"totals": ("atoms",)}, "each row has atoms already"),
        ({"totals": ("top", "bottom")}, "must give bottom as one number, not None"),
        ({"measure": lambda *_: {"depth": [1, 2], "top": 0}}, "must give depth as a number for each"),
        ({"measure": lambda *_: None}, "must return a mapping"),
    ],
)
def test_mistakes_in_a_compute_are_named(written, changes, cause):
    with pytest.raises(ls.InputError, match=cause):
        list(ls.analyze(written / "run.dump", [type("Faulty", (Depth,), changes)()]))


def test_a_built_in_is_extended_under_the_underscored_names(written):
    class Doubled(ls.computes.Surface):
        def __init__(self):
            super().__init__()
            self._totals = ("area",)

        def _measure(self, sample):
            values = super()._measure(sample)
            return values | {"area": 2 * values["area"]}

    [row], [plain] = (ls.analyze(written / "run.dump", [kind()], frames=0) for kind in (Doubled, ls.computes.Surface))
    assert row["area"] == 2 * plain["area"] and "void_count" not in row
