import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize("ranks", [2, 3, 8])
def test_any_share_of_the_atoms_gives_the_serial_result(ranks):
    mpiexec = Path(sys.executable).with_name("mpiexec")
    command = [mpiexec, "-n", str(ranks), sys.executable, "-m", "mpi4py", "-m", "geometry.on_ranks"]
    run = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True, timeout=240)
    assert run.returncode == 0, run.stderr
    assert f"frames agree on {ranks} ranks" in run.stdout
