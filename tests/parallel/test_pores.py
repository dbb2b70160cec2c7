import pytest

from tests.support.processes import run_on_ranks


@pytest.mark.parametrize("ranks", [2, 4])
def test_any_share_of_the_atoms_gives_the_serial_pores(ranks):
    assert f"pores agree on {ranks} ranks" in run_on_ranks("tests.parallel.pores_on_ranks", ranks)
