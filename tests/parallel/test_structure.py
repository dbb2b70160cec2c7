import sys
from pathlib import Path

import pytest
from lammps_runs import Build


@pytest.mark.parametrize("ranks", [2, 3, 8])
def test_any_share_of_the_atoms_gives_the_serial_result(ranks):
    command = [sys.executable, "-m", "mpi4py", "-m", "structure.on_ranks"]
    assert f"structures agree on {ranks} ranks" in Build.wheel().start(command, Path(__file__).parents[1], ranks).out
