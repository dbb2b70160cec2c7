"""Arguments, defaults and refusals."""

import numpy as np
import pytest

import lammps_surface as ls
from tests.support.samples import BOND, A, fcc, fcc_box, shaken

PAIR = [[0, 0, 0], [2.5, 0, 0]]


def test_arguments_become_read_only_attributes():
    positions = np.array(PAIR, float)
    frame = ls.Frame(positions, [5, 6, 7], radii={1: 1.0, 4: 1.5}, types=[4, 1])
    positions += 1
    assert frame.positions.tolist() == PAIR
    assert (frame.radii.tolist(), frame.ids.tolist(), frame.pbc.tolist()) == ([1.5, 1.0], [1, 2], [True] * 3)
    assert np.array_equal(frame.cell, np.diag([5, 6, 7]))
    with pytest.raises(ValueError, match="read-only"):
        frame.positions[0] = 1


@pytest.mark.parametrize(
    ("positions", "cell", "bond"),
    [
        (*fcc(4, 4, 4), BOND),
        (fcc_box(3, 3, 3), None, BOND),
        (np.vstack([fcc_box(2, 2, 2), [1e6, 0, 0]]), None, BOND),
        ([[0, 0, 0]], A / 2 * (1 - np.eye(3)), BOND),
        ([[0, 0, 0], [1.5, 1.5, 1.5]], [3, 3, 3], 1.5 * 3**0.5),
        (fcc(3, 3, 3)[0] * 1e-10, fcc(3, 3, 3)[1] * 1e-10, BOND * 1e-10),
        (PAIR, None, 2.5),
    ],
    ids=["bulk", "particle", "stray atom", "primitive cell", "bcc", "meters", "pair"],
)
def test_the_default_radius_is_half_a_bond(positions, cell, bond):
    frame = ls.Frame(positions, cell)
    assert frame.radii == pytest.approx(bond / 2, rel=1e-9, abs=0)
    assert ls.surface_mesh(frame).probe == pytest.approx(0.89 * bond / 2, rel=1e-9, abs=0)


def test_defaults_find_one_vacancy_in_a_warm_crystal():
    sites, cell = fcc(12, 12, 12)
    frame = ls.Frame(shaken(sites, 0.08)[1:], cell)
    assert frame.radii[0] == pytest.approx(BOND / 2, rel=0.005)
    assert ls.surface_mesh(frame).void_count == 1


@pytest.mark.parametrize("cell", [None, [1e-9] * 3])
def test_no_atoms_gives_zeros(cell):
    frame = ls.Frame([], cell)
    mesh, cells = ls.surface_mesh(frame).smoothed(), ls.atomic_volumes(frame)
    assert (mesh.area, mesh.solid_volume, mesh.voids, mesh.triangles.shape, mesh.vertices.shape) == (
        0,
        0,
        (),
        (0, 3),
        (0, 3),
    )
    assert (cells.total_volume, cells.volume.shape) == (0, (0,))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"positions": [[0, 0, 0], [np.nan, 0, 0]], "ids": [7, 9]}, "atom 9 .*NaN"),
        ({"positions": [[0, 0, 0], [0, -np.inf, 0]]}, "atom 2 .*infinite"),
        ({"positions": [[0, 0], [1, 1]]}, r"shape \(N, 3\)"),
        ({"positions": [["a", "b", "c"]]}, "real numbers"),
        ({"positions": [[0, 0, 0], [1, 1]]}, "real numbers"),
        ({"radii": {1: 1.0}, "types": [1, 2]}, "type 2 .*no radius"),
        ({"radii": {"Cu": 1.0}}, "atom types"),
        ({"radii": [1, -1]}, "atom 2 has radius -1"),
        ({"radii": [1, 1, 1]}, "each of the 2 atoms"),
        ({"radii": 0}, "radii must be a positive"),
        ({"radii": np.nan}, "radii must be a positive"),
        ({"ids": [3, 3]}, "3 occurs more than once"),
        ({"types": [1.5, 2]}, "whole numbers"),
        ({"pbc": True}, "no cell"),
        ({"cell": [9, 9, 9], "pbc": "ppp"}, "booleans"),
        ({"cell": [9, 9, 0]}, "cell is flat"),
        ({"cell": [[1, 1, 0], [2, 2, 0], [0, 0, 1]]}, "cell is flat"),
        ({"cell": [9, 9, np.nan]}, "finite"),
        ({"origin": [0, 0]}, "origin"),
    ],
)
def test_bad_frames_are_refused(arguments, message):
    with pytest.raises(ls.InputError, match=message):
        ls.Frame(**{"positions": PAIR} | arguments)


@pytest.mark.parametrize("analysis", [ls.surface_mesh, ls.atomic_volumes])
class TestRefusedAnalyses:
    @pytest.mark.parametrize("probe", [-1, np.nan, np.inf, "1", 1e4])
    def test_bad_probe(self, analysis, probe):
        with pytest.raises(ls.InputError, match="probe"):
            analysis(ls.Frame(PAIR), probe)

    @pytest.mark.parametrize("radii", [128, 1.28e-10])
    def test_radii_in_the_wrong_unit(self, analysis, radii):
        with pytest.raises(ls.InputError, match="unit"):
            analysis(ls.Frame(*fcc(4, 4, 4), radii=radii))

    def test_nothing_but_coincident_atoms(self, analysis):
        with pytest.raises(ls.InputError, match=r"coincident ones.*pass radii="):
            analysis(ls.Frame([[1, 2, 3], [1, 2, 3]]))

    def test_a_lone_atom_needs_a_radius(self, analysis):
        with pytest.raises(ls.InputError, match="pass radii="):
            analysis(ls.Frame([[0, 0, 0]]))
