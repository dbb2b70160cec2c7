"""Collective operations that also work on one rank, without MPI."""

from __future__ import annotations

import hashlib
import math
import os
import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from mpi4py import MPI

_TAG, _COUNT_TAG = 21323, 21324
# Up to this many ranks, telling every one takes fewer rounds than finding out who must be told.
_FEW_RANKS = 16


class Communicator:
    """The ranks that share a frame. Every method is collective unless it says otherwise."""

    def __init__(self, comm: MPI.Comm | None = None) -> None:
        self.rank = 0 if comm is None else comm.Get_rank()
        self.size = 1 if comm is None else comm.Get_size()
        self._comm: Any = comm

    def allgather(self, value: Any) -> list[Any]:
        if self.size == 1:
            return [value]
        # Ranks mostly pass the same value, which a digest shows at a cost that does not grow with their number.
        digest = np.frombuffer(hashlib.blake2b(pickle.dumps(value), digest_size=16).digest(), np.int64)
        highest, lowest = self.max([digest, ~digest])
        return [value] * self.size if np.array_equal(highest, ~lowest) else self._comm.allgather(value)

    def concatenate(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Every rank's rows, in rank order. They must have one type and width."""
        if self.size == 1:
            return rows
        rows, counts = np.ascontiguousarray(rows), np.empty(self.size, np.int64)
        _wait([self._comm.Iallgather(np.array([len(rows)], np.int64), counts)])
        joined = np.empty((counts.sum(), *rows.shape[1:]), rows.dtype)
        _wait([self._comm.Iallgatherv(rows, [joined, counts * math.prod(rows.shape[1:])])])
        return joined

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

    def swap_counts(self, counts: dict[int, int]) -> dict[int, int]:
        """How many rows other ranks have for this one, in rank order, given how many this one has for some of them."""
        if self.size == 1:
            return counts
        if self.size > _FEW_RANKS:
            return self._swap_counts_sparsely(counts)
        sent, received = np.zeros((2, self.size), np.int64)
        sent[list(counts)] = list(counts.values())
        _wait([self._comm.Ialltoall(sent, received)])
        return {rank: count for rank, count in enumerate(received.tolist()) if count}

    def _swap_counts_sparsely(self, counts: dict[int, int]) -> dict[int, int]:
        """A rank whose messages have all been received enters a barrier, and listens until every rank has."""
        from mpi4py import MPI

        comm, status, arrived = self._comm, MPI.Status(), np.empty(1, np.int64)
        received = {self.rank: counts[self.rank]} if self.rank in counts else {}
        outgoing = {rank: np.array([count], np.int64) for rank, count in counts.items() if rank != self.rank}
        sends, barrier = [comm.Issend(count, rank, _COUNT_TAG) for rank, count in outgoing.items()], None
        while barrier is None or not barrier.Test():
            if comm.Iprobe(MPI.ANY_SOURCE, _COUNT_TAG, status):
                comm.Recv(arrived, status.source, _COUNT_TAG)
                received[status.source] = int(arrived[0])
            elif barrier is None and MPI.Request.Testall(sends):
                barrier = comm.Ibarrier()
            else:
                os.sched_yield()
        # No rank may start the next round while another still listens to this one.
        _wait([comm.Ibarrier()])
        return dict(sorted(received.items()))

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
