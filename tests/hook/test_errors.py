"""An error on any rank stops all of them, with one message, and spares earlier output."""

import pytest

from tests.support.deck_parts import MOVE, assert_all_match_serial, attach, copper, output, python
from tests.support.mesh_files import read_series

AFTER = '\nrun 10\nprint "> carried on"\n'
SPOIL = '''
python spoil here """
from lammps import lammps
def spoil(lmp, vflag):
    wrapper = lammps(ptr=lmp)
    x = wrapper.extract_atom("x")
    if wrapper.extract_global("ntimestep") == 10 and wrapper.extract_setting("world_rank") in {ranks}:
        {action}
"""
fix spoil all python/invoke 10 post_force spoil
'''


def assert_stopped(result, words):
    assert result.err.count("lammps-surface: ERROR") == 1, result.err
    assert words.lower() in result.err.lower()
    assert "carried on" not in result.said()


@pytest.mark.parametrize(
    ("ranks", "action", "words"),
    [
        ([1], 'x[3][1] = float("nan")', "NaN"),
        ([1], "for k in range(27): x[k // 3][k % 3] = x[9][k % 3]", "coincide"),
        ([0], "1 / 0", "ZeroDivisionError"),
        ([1, 2], "1 / 0", "ZeroDivisionError"),
        ([0, 1, 2], "1 / 0", "ZeroDivisionError"),
    ],
)
def test_trouble_in_the_middle_of_a_run(run, ranks, action, words):
    deck = copper() + MOVE + SPOIL.format(ranks=ranks, action=action) + attach(file="m.pvd") + output()
    result = run(deck + "run 15" + AFTER, ranks=3, fails=True)
    assert_stopped(result, words)
    assert [row["Step"] for row in result.thermo()] == [0, 5]
    assert_all_match_serial(result, [0, 5])
    assert list(read_series(result.folder / "m.pvd")) == [0, 5]


@pytest.mark.both_routes
def test_a_compute_that_fails_on_one_rank(run):
    failing = """
class Failing(ls.computes.Volumes):
    def _measure(self, sample):
        if sample.step == 5 and sample.frame.communicator.rank == 1:
            raise MemoryError
        return super()._measure(sample)
ls.attach(lmp, "cu", every=5, computes=[Failing()])
"""
    result = run(copper() + MOVE + python(failing) + AFTER, fails=True)
    assert_stopped(result, "on rank 1: cu at step 5: MemoryError")
    assert [row["Step"] for row in result.thermo()] == [0]


FLAT = "dimension 2\nlattice hex 1\nregion box block 0 4 0 4 -0.1 0.1\ncreate_box 1 box\ncreate_atoms 1 box\n"
REFUSED = {
    "type 2": copper() + "set atom 1 type 2\n" + attach(radii={1: 1.28}),
    "two-dimensional": FLAT + attach(),
    "no simulation box": attach(),
    "no property 'd_size'": copper() + attach(radii="d_size"),
    "no property 'radius'": copper() + attach(radii="radius"),
    "no variable 'size'": copper() + attach(radii="v_size"),
    "must be of style atom": copper() + "variable size index 1\n" + attach(radii="v_size"),
    "no group 'rim'": copper() + attach(group="rim"),
    "cannot write": copper() + attach(file="in.test/m.pvd"),
    "is taken": copper() + "compute cu_volume all pe/atom\n" + attach(),
    "no compute 'pe'": copper() + python("ls.attach(lmp, 'cu', select='c_pe > 1')"),
    "lacks one column named step": copper()
    + "print notes file v.csv\n"
    + python("ls.attach(lmp, 'cu', computes=[ls.computes.Voids(file='v.csv')])"),
    "no free surface faces": copper() + python("ls.attach(lmp, 'cu', computes=[ls.computes.Heights()])"),
    "move its fix command above": copper()
    + python("ls.attach(lmp, 'cu', computes=[ls.computes.Stress()])")
    + "group clump id < 9\nfix stiff clump rigid single\n",
    "atom IDs": "atom_modify id no" + copper(void=0) + attach(),
}


@pytest.mark.parametrize("words", REFUSED)
def test_bad_input_is_refused_by_name(run, words):
    result = run(REFUSED[words] + AFTER, fails=True)
    assert_stopped(result, words)
    assert "Traceback" not in result.err


def test_what_is_lost_without_the_plugin_is_said(launch):
    hook = copper() + MOVE + python("ls.attach(lmp, 'cu', computes=[ls.computes.Stress()])")
    result = launch(hook + "run_style respa 2 2" + AFTER, plugin=False, fails=True)
    assert "the analysis comes after the forces" in result.out
    assert_stopped(result, "respa needs the plugin")


def test_an_error_in_one_partition_stops_the_others(run):
    deck = "variable kind world 1 2" + copper() + MOVE + "set atom 1 type ${kind}\n" + attach(radii={1: 1.28})
    assert_stopped(run(deck + "run 100000000", flags=["-partition", "2x1"], fails=True), "type 2")


def test_bad_arguments_raise_and_leave_nothing_behind(run):
    attempts = """
from lammps import lammps
Surface = ls.computes.Surface
attempts = {
    "name must": lambda: ls.attach(lmp, "c u"),
    "every must": lambda: ls.attach(lmp, "cu", every=0),
    "on_error must": lambda: ls.attach(lmp, "cu", on_error="ignore"),
    "whole number": lambda: ls.attach(lmp, "cu", every=2.5),
    "probe must": lambda: ls.attach(lmp, "cu", probe=-1),
    "an array cannot": lambda: ls.attach(lmp, "cu", radii=[1.2, 1.3]),
    "names nothing": lambda: ls.attach(lmp, "cu", radii="1.28"),
    "computes must": lambda: ls.attach(lmp, "cu", computes=[Surface]),
    "two computes": lambda: ls.attach(lmp, "cu", computes=[Surface(), Surface()]),
    "smooth must": lambda: Surface(smooth=-1),
    ".pvd": lambda: Surface(file="voids.stl"),
    ".csv": lambda: ls.computes.Voids(file="voids.txt"),
    "min_volume must": lambda: ls.computes.Voids(min_volume=-1),
    "follow must": lambda: ls.computes.Voids(follow=[1, 2]),
    "needs follow": lambda: ls.computes.Voids(search_every=100),
    "extra must": lambda: Surface(extra=["volume"]),
    "integrals must": lambda: Surface(integrals=["c_pe"]),
    "face must": lambda: ls.computes.Heights(face="z"),
    "select must": lambda: ls.attach(lmp, "cu", select=True),
    "its own hook": lambda: ls.attach(lmp, "cu", select="c_cu_is_surface > 0"),
    "for temperature": lambda: ls.attach(lmp, "cu", computes=[ls.computes.Stress(temperature="none")]),
    "SELF": lambda: ls.attach("SELF", "cu"),
}
for words, attempt in attempts.items():
    try:
        attempt()
    except ls.InputError as error:
        assert words in str(error), error
    else:
        raise AssertionError(words)
assert lammps(ptr=lmp).available_ids("fix") == []
"""
    assert run(copper() + python(attempts) + AFTER).said() == ["carried on"]
