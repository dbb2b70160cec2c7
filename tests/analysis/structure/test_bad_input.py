import numpy as np
import pytest

import lammps_surface as ls
from tests.support.crystals import crystal

ANALYSES = [ls.voronoi, ls.simplices, ls.bond_pairs, ls.defects, lambda frame: ls.bond_pairs(frame, adaptive=True)]
FRAME = crystal("fcc", 3, 0.01)
ODD = np.arange(len(FRAME)) % 2 == 1


@pytest.mark.parametrize(
    ("analysis", "arguments", "message"),
    [
        (ls.bond_pairs, {"cutoff": -1}, "positive"),
        (ls.bond_pairs, {"cutoff": np.nan}, "positive"),
        (ls.bond_pairs, {"cutoff": "adaptive"}, "adaptive=True"),
        (ls.bond_pairs, {"cutoff": 3}, "more than 64 neighbors"),
        (ls.bond_pairs, {"cutoff": 1e10}, "cutoff=1e.10 is out of all proportion"),
        (ls.bond_pairs, {"cutoff": 1e-10}, "cutoff=1e-10 is out of all proportion"),
        (ls.bond_pairs, {"cutoff": {1: 1.2}}, "pairs of atom types"),
        (ls.bond_pairs, {"cutoff": {(1, 2): 1.2}}, r"types \(1, 1\) have no cutoff"),
        (ls.bond_pairs, {"cutoff": {(1, 2): 1.2, (2, 1): 1.3}}, "two lengths"),
        (ls.bond_pairs, {"cutoff": {}}, "at least one pair"),
        (ls.bond_pairs, {"cutoff": {(1, 1): 1.2}, "adaptive": True}, "per pair of types"),
        (ls.bond_pairs, {"classes": {}}, "AtomClasses"),
        (ls.defects, {"neighbor_count": 7}, "even"),
        (ls.defects, {"energy": [1, 2]}, "each of the 108 atoms"),
        (ls.defects, {"energy": np.where(ODD, np.nan, 0)}, "atom 2 has energy nan"),
        (ls.defects, {"reference_energy": 1}, "without energy"),
        (ls.defects, {"energy": np.ones(108), "reference_energy": {2: 1}}, "type 1 has no reference_energy"),
        (ls.voronoi, {"x": 0.6}, "x <= y"),
        (ls.voronoi, {"reach": 0}, "positive"),
        (ls.voronoi, {"reach": 1e4}, "reach=10000 is out of all proportion"),
        (ls.voronoi, {"centers": [1, 2]}, "boolean for each"),
        (ls.voronoi, {"patterns": {"cube": ((0, 6), (8,))}}, "three lists"),
        (ls.voronoi, {"patterns": {"cube": ((6,), (8,), (12,))}}, "no polyhedron"),
        (ls.voronoi, {"patterns": {"fcc": ((0, 6), (8,), (12,))}}, "new name"),
        (ls.simplices, {"patterns": {"mine": ((0, 6, 0, 8), (24,), (36,))}}, "same signatures as 'bcc'"),
    ],
)
def test_bad_arguments(analysis, arguments, message):
    with pytest.raises(ls.InputError, match=message):
        analysis(FRAME, **arguments)


def test_other_bad_calls(tmp_path):
    with pytest.raises(ls.InputError, match="positions' unit"):
        ls.voronoi(ls.Frame(FRAME.positions, FRAME.cell, radii=128 + 32 * ODD))
    with pytest.raises(ls.InputError, match="joined_by"):
        ls.simplices(FRAME).clusters(4, "corner")
    with pytest.raises(ls.InputError, match="cannot write"):
        ls.AtomClasses().write(tmp_path / "missing" / "classes.json")
    for text in ["", "[]", "{}", "[1]", '[{"atom_class": 1, "bonds": {"421": 1e9}}]']:
        (tmp_path / "classes.json").write_text(text)
        with pytest.raises(ls.InputError, match="cannot read"):
            ls.AtomClasses.read(tmp_path / "classes.json")


@pytest.mark.parametrize("analysis", ANALYSES)
def test_bad_frames(analysis):
    with pytest.raises(ls.InputError, match=r"ls\.Frame"):
        analysis(FRAME.positions)
    with pytest.warns(ls.ResultWarning, match="atoms 5 and 109 are coincident"):
        analysis(ls.Frame([*FRAME.positions, FRAME.positions[4] + FRAME.cell[0]], FRAME.cell))
    with pytest.raises(ls.InputError, match="coincident"):
        analysis(ls.Frame(np.zeros((30, 3))))


@pytest.mark.parametrize(
    "positions",
    [
        np.empty((0, 3)),
        [[0, 0, 0]],
        [[0, 0, 0], [1, 0, 0]],
        np.outer(range(30), [1, 2, 3]),
        np.indices((6, 6, 1)).reshape(3, -1).T,
    ],
    ids=["none", "one", "two", "line", "sheet"],
)
def test_frames_without_an_inside(positions):
    frame = ls.Frame(positions)
    assert ls.voronoi(frame, faces=True).open_cells == len(frame)
    assert ls.simplices(frame).tables().startswith("Simplices: 0")
    assert ls.bond_pairs(frame, bonds=True).other_atoms == ls.bond_pairs(frame, adaptive=True).other_atoms == len(frame)
    assert ls.defects(frame, energy=np.zeros(len(frame))).excess_energy.tolist() == [0] * len(frame)
