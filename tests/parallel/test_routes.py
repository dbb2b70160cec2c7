"""Sparse routes between ranks, and atom IDs too large for 32 bits."""

from tests.support.lammps_runs import ROOT
from tests.support.processes import on_ranks, python


def test_routes_and_large_ids_on_three_ranks(request):
    result = on_ranks(3, python("-m", "mpi4py", "-m", "tests.parallel.routes_on_ranks"), ROOT)
    assert result.returncode == 0, result.stderr
