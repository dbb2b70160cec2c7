"""Each atom's neighbors: those within a cutoff, or the nearest so many."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._kernels.common_neighbors import MOST_BONDS, refuse_coincident
from ..._kernels.neighbor_tables import fill_from_list, fill_nearest, fill_within, keep_within
from ..._kernels.parts import split_into_parts
from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.frame import Frame
from ...parallel.threads import row_ranges, run_jobs
from ..surface.probe_search import ProbeSearch
from .cutoffs import Cutoff, cutoff_matrix, longest
from .local_atoms import LocalAtoms, halo_within

# Holds the first shell of a metal, molten or not.
_USUAL_WIDTH = 20
# A cutoff that falls on a shell of a perfect lattice leaves all of that shell out, whatever the round-off.
_JUST_UNDER = 1 - 1e-10


@dataclass(frozen=True)
class PairList:
    """A list that holds every pair of the frame's own atoms within `complete_to`. See `fill_from_list`."""

    reader: int
    handle: int
    index: int
    complete_to: float


class NeighborTable(LocalAtoms):
    """The neighbors of atom i are the halo rows table[i, :count[i]]. `length` is the search distance, scaled."""

    table: Ints

    def __init__(self, frame: Frame, distance: float, cutoff: float, earlier: LocalAtoms | None = None) -> None:
        """The halo of an earlier analysis is used again if it reaches far enough, but not much farther."""
        if earlier is not None and 0.3 * earlier.halo.reach < distance * earlier.scale < 0.999 * earlier.halo.reach:
            halo, scale = earlier.halo, earlier.scale
        else:
            scale = 2.0 ** -math.frexp(distance)[1]
            halo = halo_within(frame, distance, scale, f"cutoff={cutoff:g}")
        super().__init__(frame, halo, scale, "the cutoffs")
        self.length = distance * scale * _JUST_UNDER
        self.count = np.zeros(len(frame), np.int32)

    def _refuse_coincident(self) -> None:
        run_jobs(self.threads, refuse_coincident, row_ranges(len(self.count)), self.halo.points, self.table, self.count)


class NearestNeighbors(NeighborTable):
    """Up to `most` neighbors, nearest first, within `stretch` times the cutoff."""

    def __init__(self, frame: Frame, most: int, cutoff: Cutoff, stretch: float) -> None:
        super().__init__(frame, stretch * longest(cutoff), longest(cutoff))
        self.table = np.zeros((len(frame), most), np.int32)
        self.run(frame, self._fill)

    def _fill(self) -> None:
        self.count[:] = 0
        fill = partial(fill_nearest, self.halo.points, self.length, self.table, self.count)
        run_jobs(self.threads, fill, [(part,) for part in self.halo.parts])
        self._refuse_coincident()


class CutoffNeighbors(NeighborTable):
    """The neighbors within a cutoff. With one for each pair of types, `kinds` are the points' places in `cutoffs`."""

    def __init__(self, frame: Frame, cutoff: Cutoff) -> None:
        super().__init__(frame, longest(cutoff), longest(cutoff), frame.cache.get(ProbeSearch))
        self.given_cutoff = cutoff
        self.kinds: Ints | None = None
        if isinstance(cutoff, Mapping):
            kinds, cutoffs = cutoff_matrix(frame, cutoff)
            self.kinds, self.cutoffs = self.halo.extend(kinds), cutoffs * (self.scale * _JUST_UNDER)
        self.run(frame, partial(self._find, frame, cutoff))
        if self.kinds is not None:
            keep_within(self.halo.points, self.kinds, self.cutoffs, self.table, self.count)

    @staticmethod
    def of(frame: Frame, cutoff: Cutoff) -> CutoffNeighbors:
        """The latest result is kept with the frame."""
        known = frame.cache.get(CutoffNeighbors)
        if known is None or known.given_cutoff != cutoff:
            known = frame.cache.put(CutoffNeighbors(frame, cutoff))
        return known

    def _find(self, frame: Frame, cutoff: Cutoff) -> None:
        pair_list = self._usable_list(frame, longest(cutoff))
        self.from_list = pair_list is not None
        self._fill(_USUAL_WIDTH, pair_list)
        most = int(self.count.max(initial=0))
        if most > MOST_BONDS:
            raise InputError(
                f"atom {frame.ids[np.argmax(self.count)]} has more than {MOST_BONDS} neighbors within "
                f"cutoff={longest(cutoff):g}; a bond's cutoff should end after the first shell of atoms"
            )
        if most >= _USUAL_WIDTH:
            self._fill(most + 1, pair_list)
        self._refuse_coincident()

    def _usable_list(self, frame: Frame, cutoff: float) -> PairList | None:
        pair_list = frame.cache.get(PairList)
        if pair_list is None or self.halo.hidden is not None or cutoff > pair_list.complete_to:
            return None
        # The halo brings atoms from far outside the cell back in, beside atoms that the list does not pair them with.
        moved = self.halo.points[: len(frame)] - self.scale * frame.positions
        return pair_list if max(moved.max(initial=0), -moved.min(initial=0)) < 1e-6 else None

    def _fill(self, width: int, pair_list: PairList | None) -> None:
        points, owned = self.halo.points, self.halo.owned
        self.table = np.zeros((owned, width), np.int32)
        self.count[:] = 0
        if pair_list is None:
            parts = self.halo.parts
        else:
            source = (pair_list.reader, pair_list.handle, pair_list.index)
            fill_from_list(points, *source, self.length, self.table, self.count)
            # A half list keeps a pair with a ghost on one side only, so atoms near ghosts are left to the grid.
            clearance = self._clearance_from_ghosts() / (1.001 * self.length)
            near = np.flatnonzero(clearance <= 2).astype(np.int32)
            margin = np.concatenate([near[clearance[near] > 1], np.arange(owned, len(points), dtype=np.int32)])
            parts = split_into_parts(near[clearance[near] <= 1], margin, points, 1.001 * self.length)
        run_jobs(self.threads, fill_within, parts, points, self.length, self.table, self.count)

    def _clearance_from_ghosts(self) -> Floats:
        """How deep each atom is in a box that holds no ghost. Each ghost pushes in the face that it is nearest to."""
        owned, dual = self.halo.owned, self.halo.box.dual
        clearance = np.full(owned, np.inf)
        if owned in (0, len(self.halo.points)):
            return clearance
        heights = (dual / np.linalg.norm(dual, axis=1, keepdims=True)) @ self.halo.points.T
        own, ghosts = heights[:, :owned], heights[:, owned:]
        depths = np.concatenate([ghosts - own.min(axis=1)[:, None], own.max(axis=1)[:, None] - ghosts])
        face = np.argmin(depths, axis=0)
        for axis in range(3):
            np.minimum(clearance, own[axis] - ghosts[axis, face == axis].max(initial=-np.inf), out=clearance)
            np.minimum(clearance, ghosts[axis, face == axis + 3].min(initial=np.inf) - own[axis], out=clearance)
        return clearance
