"""Collective operations that also work on one rank, without MPI."""

from __future__ import annotations

import os
import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from mpi4py import MPI

_TAG = 21323


class Communicator:
    """The ranks that share a frame. Every method is collective unless it says otherwise."""

    def __init__(self, comm: MPI.Comm | None = None) -> None:
        self.rank = 0 if comm is None else comm.Get_rank()
        self.size = 1 if comm is None else comm.Get_size()
        self._comm: Any = comm

    def allgather(self, value: Any) -> list[Any]:
        if self.size == 1:
            return [value]
        self._meet()
        return self._comm.allgather(value)

    def gather(self, value: Any) -> list[Any] | None:
        """Every rank's value on rank 0, and None on the others."""
        return [value] if self.size == 1 else self._comm.gather(value)

    def broadcast(self, value: Any, root: int = 0) -> Any:
        return value if self.size == 1 else self._comm.bcast(value, root)

    def sum(self, value: Any) -> Any:
        return self._reduce(value, "SUM")

    def max(self, value: Any) -> Any:
        return self._reduce(value, "MAX")

    def min(self, value: Any) -> Any:
        return self._reduce(value, "MIN")

    def swap_counts(self, counts: NDArray[np.int64]) -> NDArray[np.int64]:
        """How many rows each rank has for this one, given how many this one has for each."""
        if self.size == 1:
            return counts
        received = np.empty_like(counts)
        _wait([self._comm.Ialltoall(counts, received)])
        return received

    def swap(self, outgoing: dict[int, NDArray[Any]], incoming: dict[int, NDArray[Any]]) -> None:
        """Send arrays to ranks and fill arrays from ranks. Only the ranks named take part."""
        if self.rank in outgoing:
            incoming[self.rank][...] = outgoing[self.rank]
        requests = [self._comm.Irecv(rows, rank, _TAG) for rank, rows in incoming.items() if rank != self.rank]
        requests += [self._comm.Isend(rows, rank, _TAG) for rank, rows in outgoing.items() if rank != self.rank]
        _wait(requests)

    @contextmanager
    def shared_errors(self) -> Iterator[None]:
        """Run a block that does not communicate; if it fails on any rank, raise one error on all of them."""
        if self.size == 1:
            yield
            return
        failure = None
        try:
            yield
        except Exception as error:
            failure = error
        first = self.min(self.size if failure is None else self.rank)
        if first < self.size:
            shared = self.broadcast(_portable(failure), first)
            raise failure if failure is not None and first == self.rank else shared

    def _reduce(self, value: Any, operation: str) -> Any:
        values = np.array(value, ndmin=1, order="C")
        if self.size > 1:
            from mpi4py import MPI

            _wait([self._comm.Iallreduce(MPI.IN_PLACE, values, getattr(MPI, operation))])
        return values if np.ndim(value) else values.item()

    def _meet(self) -> None:
        _wait([self._comm.Ibarrier()])


def _wait(requests: list[Any]) -> None:
    # MPI's own waits spin, which starves the awaited rank wherever ranks outnumber cores.
    for request in requests:
        while not request.Test():
            os.sched_yield()


def _portable(error: Exception | None) -> Exception | None:
    """The error itself if it survives the trip to another rank, or else one that carries its text."""
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
