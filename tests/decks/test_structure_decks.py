"""The shipped decks, cut short on one rank, and as they are on two."""

import re

import numpy as np
import pytest

from tests.support.lammps_runs import ROOT

LENGTHS = pytest.mark.parametrize("whole", [False, pytest.param(True, marks=pytest.mark.long_runs)])


def run_deck(run, name, whole, **shortened):
    flags = [word for variable, value in shortened.items() for word in ("-var", variable, value) if not whole]
    return run(ROOT / "input_decks" / name, flags=flags, ranks=1 + whole, limit=280)


@LENGTHS
def test_the_stacking_fault_loop(run, whole):
    last = run_deck(run, "in.stacking_fault_loop", whole, radius=9, steps=100).thermo()[-1]
    assert last["stacking_fault_atoms"] > (80 if whole else 15)
    assert last["twin_atoms"] < 0.05 * last["stacking_fault_atoms"]
    assert last["fcc_atoms"] > 10 * last["other_atoms"]


@LENGTHS
def test_the_glass(run, whole):
    result = run_deck(run, "in.cu_zr_glass", whole, cells=5, steps=400)
    indices = [[int(n) for n in index.split(",")] for index in re.findall(r"<([\d,]+)> \d+", result.out)]
    copper, zirconium = indices[:6], indices[6:]
    assert np.mean([sum(index) for index in copper]) + 2 < np.mean([sum(index) for index in zirconium])
    assert [0, 0, 12, 0] in copper or not whole


@LENGTHS
def test_the_nickel_quench(run, whole):
    result = run_deck(run, "in.nickel_quench", whole, melt_steps=300, slow_steps=100)
    fast, slow = map(float, re.findall(r"Shapes: .* other ([\d.]+)%", result.out))
    assert result.out.count("Clusters of 6-atom simplices") == 2
    assert fast > 90
    assert (slow < 60) == whole
