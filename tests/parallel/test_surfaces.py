import pytest

from tests.support.processes import run_on_ranks


@pytest.mark.parametrize("ranks", [2, 3, 8])
def test_any_share_of_the_atoms_gives_the_serial_result(ranks):
    assert f"frames agree on {ranks} ranks" in run_on_ranks("tests.parallel.surfaces_on_ranks", ranks)
