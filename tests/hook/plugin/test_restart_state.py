"""The block that restart files carry."""

import io

import numpy as np
import pytest

from lammps_surface import InputError
from lammps_surface.core.communicator import Communicator
from lammps_surface.hook.plugin.restart_state import pack, unpack


def test_values_find_their_atoms_in_any_order():
    random = np.random.default_rng(1)
    ids = random.choice(2**53, 1000, replace=False)
    columns = {"grain": random.integers(0, 5, 1000, np.int32), "_marks": random.choice([-71.0, 0, 2, 0.25], 1000)}
    rows = random.permutation(1000)[:600]
    found = unpack(pack(columns, ids, Communicator()), np.append(ids[rows], 7))
    np.testing.assert_array_equal(found["grain"], [*columns["grain"][rows], 0])
    np.testing.assert_array_equal(found["_marks"], [*columns["_marks"][rows], -71])


def test_a_large_field_is_sampled_evenly_and_loses_no_grain():
    ids = np.arange(1, 100_001)
    grains = 1 + ids % 4
    grains[[5, 500]] = 8, 9
    kept = unpack(pack({"grain": grains}, ids, Communicator(), most_atoms=1000), ids)["grain"].astype(int)
    np.testing.assert_array_equal(kept[kept > 0], grains[kept > 0])
    np.testing.assert_allclose(np.bincount(kept)[1:], [250] * 4 + [0] * 3 + [1, 1], rtol=0.05)


def test_a_later_format_is_refused():
    np.savez(block := io.BytesIO(), version=2)
    with pytest.raises(InputError, match="later version"):
        unpack(block.getvalue(), np.arange(3))
