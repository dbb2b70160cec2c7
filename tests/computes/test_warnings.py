"""Doubtful results are reported once, wherever the computes run, and sound ones never."""

import pytest

import lammps_surface as ls
from tests.support.deck_parts import MOVE, copper, python
from tests.support.processes import analyze, on_ranks

GROUPS = """
region lower block INF INF INF INF INF 1.2
region gap block INF INF INF INF 2.2 3.8
delete_atoms region gap
region upper block INF INF INF INF 3 INF
group lower region lower
group upper region upper
set group lower type 2
compute s all stress/atom NULL
dump atoms all custom 5 atoms.dump id type x y z c_s[*]
"""
STRESS_HOOKS = """
for name, group, neighbors in [("cut", "lower", None), ("apart", "upper", None), ("among", "lower", "all")]:
    ls.attach(lmp, name, every=5, group=group, neighbors=neighbors, computes=[ls.computes.Stress()])
"""
REMEDY = 'pass neighbors="all"'


def test_stress_of_a_group_that_touches_other_atoms(run, tmp_path, command):
    result = run(copper("p p s", void=0) + GROUPS + MOVE + python(STRESS_HOOKS) + "run 15")
    for text in (result.err, (tmp_path / "log.lammps").read_text()):
        [line] = [line for line in text.splitlines() if REMEDY in line]
        assert line.startswith("lammps-surface: WARNING: cut: Stress")
    assert "ResultWarning" not in result.err

    with pytest.warns(ls.ResultWarning, match=REMEDY) as caught:
        assert len(list(ls.analyze("atoms.dump", [ls.computes.Stress()], types=2, threads=3))) == 4
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(ls.ResultWarning, match=REMEDY):
        assert command("analyze", "atoms.dump", "--stress", "--types", 2).err.count(REMEDY) == 1
    assert not command("analyze", "atoms.dump", "--stress", "--types", 2, "--neighbors", 1).err
    [line] = on_ranks(2, analyze("atoms.dump", "--stress", "--types", 2), tmp_path).stderr.splitlines()
    assert line.startswith("lammps-surface: WARNING: Stress")


def test_filters_apply_in_a_deck(run, tmp_path):
    def deck(action):
        hooks = f"import warnings\nwarnings.simplefilter({action!r}, ls.ResultWarning)" + STRESS_HOOKS
        return copper("p p s", void=0) + GROUPS + python(hooks) + "run 0"

    assert REMEDY not in run(deck("ignore")).err and REMEDY in (tmp_path / "log.lammps").read_text()
    assert "ERROR: cut at step 0: ResultWarning" in run(deck("error"), fails=True).err
