"""Joins the connected pieces that each rank has found into components of the whole frame."""

from __future__ import annotations

import numpy as np

from .._kernels.components import join
from ..core.arrays import Ints
from ..core.communicator import Communicator


class Pieces:
    """Numbers the pieces of all ranks in one sequence, this rank's from `first`."""

    def __init__(self, communicator: Communicator, count: int) -> None:
        counts = communicator.concatenate(np.array([count])).tolist()
        self._communicator, self.first, self.total = communicator, sum(counts[: communicator.rank]), sum(counts)

    def join(self, mine: Ints, theirs: Ints, shifts: Ints) -> tuple[Ints, Ints, Ints]:
        """Given that piece mine[k] meets piece theirs[k] moved by shifts[k] cells, the same tables on every rank.

        They give each piece's component, the shift that puts it in place, and each component's wrapping axes as bits.
        """
        links = unique_rows(np.column_stack([mine, theirs, shifts]).astype(np.int32))[0]
        links = self._communicator.concatenate(links)
        return join(self.total, links[:, 0].copy(), links[:, 1].copy(), links[:, 2:].copy())


def unique_rows(rows: Ints) -> tuple[Ints, Ints]:
    """The distinct rows in order, and where each given row is among them. Faster than numpy.unique along an axis."""
    order = np.lexsort(rows.T[::-1])
    ordered, fresh = rows[order], np.ones(len(rows), bool)
    fresh[1:] = np.any(ordered[1:] != ordered[:-1], axis=1)
    places = np.empty(len(rows), np.int64)
    places[order] = np.cumsum(fresh) - 1
    return ordered[fresh], places
