"""Every argument of every public function is checked, on one rank and on two."""

import numpy as np
import pytest

import lammps_surface as ls
from tests.support.processes import run_on_ranks
from tests.support.public_calls import NEVER_RIGHT, SELDOM_RIGHT, frame_calls, other_calls

PAIR = [[0, 0, 0], [2.5, 0, 0]]


def outcome(call, name, value):
    try:
        call(**{name: value})
    except ls.InputError:
        return "refused"
    except Exception as error:
        return repr(error)
    return "accepted"


@pytest.mark.filterwarnings("ignore::lammps_surface.ResultWarning")
@pytest.mark.parametrize(("calls_in", "least"), [(frame_calls, 24), (other_calls, 40)])
def test_a_wrong_argument_is_an_input_error(calls_in, least, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    calls, faults = calls_in(tmp_path), []
    assert len(calls) >= least
    for call in calls.values():
        call()
        for name in call.parameters:
            for values, allowed in ((NEVER_RIGHT, ["refused"]), (SELDOM_RIGHT, ["refused", "accepted"])):
                outcomes = [(value, outcome(call, name, value)) for value in values]
                faults += [f"{call.name}({name}={value!r}): {end}" for value, end in outcomes if end not in allowed]
    assert not faults, "\n".join(faults)


def test_ranks_that_disagree_or_repeat_an_id_all_get_an_input_error():
    assert "refusals agree on 2 ranks" in run_on_ranks("tests.core.checks_on_ranks", 2)


@pytest.mark.parametrize("copy", [True, False])
@pytest.mark.parametrize(
    "large", [2**53 + 1, -(2**53) - 1, -(2**63), np.uint64(2**63 + 5), 2**70, 1e19, np.inf], ids=str
)
@pytest.mark.parametrize("name", ["ids", "types"])
def test_numbers_that_a_double_cannot_hold_are_refused(name, large, copy):
    with pytest.raises(ls.InputError, match=rf"{name} must be whole numbers, up to 2\*\*53"):
        ls.Frame(PAIR, **{name: np.array([large, type(large)(1)])}, copy=copy)


def test_the_largest_ids_are_kept():
    assert ls.Frame(PAIR, ids=[2**53, 2**53 - 1]).ids.tolist() == [2**53, 2**53 - 1]


def test_numpy_scalars_and_whole_floats_still_serve():
    mesh = ls.surface_mesh(ls.Frame(PAIR), np.array(1.0))
    assert mesh.smoothed(np.int32(1), np.float32(0.5)).probe == 1
    assert ls.track_voids(mesh, 100.0).step == 100  # as `get_thermo("step")` gives it
    assert ls.bond_pairs(ls.Frame(PAIR), 3, bonds=1, adaptive=np.False_).bonds.neighbor_id.tolist() == [2, 1]
