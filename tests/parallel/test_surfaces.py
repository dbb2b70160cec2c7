from pathlib import Path

import pytest
from files.processes import on_ranks, python


def run_on_ranks(module, ranks):
    run = on_ranks(ranks, python("-m", "mpi4py", "-m", module), Path(__file__).parents[1])
    assert run.returncode == 0, run.stderr
    return run.stdout


@pytest.mark.parametrize("ranks", [2, 3, 8])
def test_any_share_of_the_atoms_gives_the_serial_result(ranks):
    assert f"frames agree on {ranks} ranks" in run_on_ranks("geometry.on_ranks", ranks)
