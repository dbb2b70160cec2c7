"""Sparse routes between ranks, and atom IDs too large for 32 bits."""

from files.processes import on_ranks, python


def test_routes_and_large_ids_on_three_ranks(request):
    result = on_ranks(3, python("-m", "mpi4py", "-m", "endurance.on_ranks"), request.path.parents[1])
    assert result.returncode == 0, result.stderr
