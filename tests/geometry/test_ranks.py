import subprocess
import sys
from pathlib import Path

import pytest


def run_on_ranks(module, ranks):
    command = [
        Path(sys.executable).with_name("mpiexec"),
        "-n",
        str(ranks),
        sys.executable,
        "-m",
        "mpi4py",
        "-m",
        module,
    ]
    run = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True, timeout=240)
    assert run.returncode == 0, run.stderr
    return run.stdout


@pytest.mark.parametrize("ranks", [2, 3, 8])
def test_any_share_of_the_atoms_gives_the_serial_result(ranks):
    assert f"frames agree on {ranks} ranks" in run_on_ranks("geometry.on_ranks", ranks)
