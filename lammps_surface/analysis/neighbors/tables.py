"""Each atom's neighbors: those within a cutoff, or the nearest so many."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import TypeAlias

import numpy as np

from ..._kernels.common_neighbors import MOST_BONDS, refuse_coincident
from ..._kernels.neighbor_tables import fill_from_list, fill_nearest, fill_within, keep_within
from ..._kernels.parts import split_into_parts
from ...core.arrays import Floats, Ints, positive_number
from ...core.errors import InputError
from ...core.frame import Frame
from ...parallel.threads import row_ranges, run_jobs
from ...parallel.totals import labels_in_use
from ..surface.probe_search import ProbeSearch
from .local_atoms import LocalAtoms, halo_within

Cutoff: TypeAlias = "float | Mapping[tuple[int, int], float]"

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
        with self.kernel_errors():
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
            kinds, cutoffs = _cutoff_matrix(frame, cutoff)
            self.kinds, self.cutoffs = self.halo.extend(kinds), cutoffs * (self.scale * _JUST_UNDER)
        with self.kernel_errors():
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
        if self.kinds is not None:
            keep_within(self.halo.points, self.kinds, self.cutoffs, self.table, self.count)

    @staticmethod
    def of(frame: Frame, cutoff: Cutoff) -> CutoffNeighbors:
        """The latest result is kept with the frame."""
        known = frame.cache.get(CutoffNeighbors)
        if known is None or known.given_cutoff != cutoff:
            known = frame.cache.put(CutoffNeighbors(frame, cutoff))
        return known

    def _usable_list(self, frame: Frame, cutoff: float) -> PairList | None:
        pair_list = frame.cache.get(PairList)
        if pair_list is None or cutoff > pair_list.complete_to:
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


def checked_cutoff(cutoff: object) -> Cutoff:
    """A number, or a mapping whose keys have the lower type first."""
    if not isinstance(cutoff, Mapping):
        return positive_number(cutoff, "cutoff")
    pairs: dict[tuple[int, int], float] = {}
    for pair, length in cutoff.items():
        if not (isinstance(pair, tuple) and len(pair) == 2 and all(isinstance(kind, Integral) for kind in pair)):
            raise InputError(f"the keys of cutoff must be pairs of atom types, such as (1, 2), not {pair!r}")
        key = (int(min(pair)), int(max(pair)))
        value = 0.0 if np.isscalar(length) and length == 0 else positive_number(length, f"the cutoff of types {key}")
        if pairs.setdefault(key, value) != value:
            raise InputError(f"cutoff gives types {key} two lengths, {pairs[key]:g} and {value:g}")
    if not any(pairs.values()):
        raise InputError("cutoff must give at least one pair of types a positive length")
    return dict(sorted(pairs.items()))


def longest(cutoff: Cutoff) -> float:
    return max(cutoff.values()) if isinstance(cutoff, Mapping) else cutoff


def _cutoff_matrix(frame: Frame, cutoff: Mapping[tuple[int, int], float]) -> tuple[Ints, Floats]:
    types = labels_in_use(frame.communicator, frame.types).tolist()
    matrix = np.zeros((len(types), len(types)))
    for i, first in enumerate(types):
        for j, second in enumerate(types[i:], i):
            if (first, second) not in cutoff:
                raise InputError(f"types ({first}, {second}) have no cutoff; add one, or 0 if they never bond")
            matrix[i, j] = matrix[j, i] = cutoff[first, second]
    return np.searchsorted(types, frame.types).astype(np.int32), matrix
