"""Stress without LAMMPS."""

import numpy as np
import pytest

import lammps_surface as ls
from tests.support.deck_parts import assert_close


def test_free_atoms_divide_by_their_spheres_and_a_buried_one_has_no_stress():
    frame = ls.Frame([[0, 0, 0], [0.1, 0, 0], [20, 0, 0]], radii=[2, 0.5, 1], types=[1, 2, 1])
    large, small = 32 * np.pi / 3, 4 * np.pi / 3
    virials = np.array([[3, 0, 0, 0, 0, 0], [1, 1, 1, 0, 0, 0], [0, 0, 0, 0, 2, 0]])
    result = ls.atomic_stress(ls.atomic_volumes(frame), virials)
    assert_close(result.stress, [virials[0] / large, np.zeros(6), virials[2] / small])
    assert_close(result.von_mises, [3 / large, 0, 2 * np.sqrt(3) / small])
    assert_close(result.hydrostatic, [1 / large, 0, 0])
    assert result.buried_atoms == 1
    assert_close(result.mean_stress, virials.sum(axis=0) / (large + small))
    assert_close(list(result.mean_by_body().values()), [virials[:2].sum(axis=0) / large, virials[2] / small])
    assert_close(result.mean_by_type()[1], virials[::2].sum(axis=0) / (large + small))


@pytest.mark.parametrize(
    ("virials", "words"),
    [(np.ones((2, 9)), "six columns"), (np.ones((3, 6)), "each of the 2"), ([[0] * 6, [np.nan] * 6], "atom 2")],
)
def test_bad_virials(virials, words):
    with pytest.raises(ls.InputError, match=words):
        ls.atomic_stress(ls.atomic_volumes(ls.Frame([[0, 0, 0], [2, 0, 0]], radii=1)), virials)
