"""Runs kernels on several threads. The work is cut up the same way for any number, so no result depends on it."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

_Result = TypeVar("_Result")

_ROWS_PER_JOB = 32768


def run_jobs(
    threads: int, kernel: Callable[..., _Result], jobs: Sequence[Sequence[Any]], *shared: Any
) -> list[_Result]:
    """kernel(*job, *shared) for each job, in order. The kernel must not communicate, and should release the GIL."""
    # Once the main thread has ended, as in an atexit handler, a pool takes no work.
    if threads == 1 or len(jobs) < 2 or not threading.main_thread().is_alive():
        return [kernel(*job, *shared) for job in jobs]
    futures = [_pool(threads, os.getpid()).submit(kernel, *job, *shared) for job in jobs]
    try:
        # Waking once, rather than for each result, keeps this thread off the cores that work.
        wait(futures, return_when="FIRST_EXCEPTION")
        return [future.result() for future in futures]
    finally:
        for future in futures:
            future.cancel()


def joined(results: Sequence[Sequence[NDArray[Any]]], *empty: NDArray[Any]) -> list[NDArray[Any]]:
    """The jobs' arrays end to end, or the `empty` ones if there was no job."""
    return [np.concatenate(arrays) for arrays in zip(empty, *results, strict=True)]


def row_ranges(count: int, rows_per_job: int = _ROWS_PER_JOB) -> list[tuple[int, int]]:
    """Jobs (start, end) of about equal size."""
    jobs = -(-count // rows_per_job)
    return [(count * job // jobs, count * (job + 1) // jobs) for job in range(jobs)]


@cache
def _pool(threads: int, _process: int) -> ThreadPoolExecutor:
    """A forked process has none of its parent's threads, so it gets a pool of its own."""
    return ThreadPoolExecutor(threads, "lammps-surface")
