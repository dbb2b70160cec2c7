"""Owned points and their ghosts, on a binary grid.

A ghost is its owner's grid point plus whole cell vectors, with no rounding, so a difference of two points is the same
number on every rank and in every image. Ranks may share the points out in any way: each tells the others its bounds.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._kernels.ghosts import GRID_BITS, MAX_NEIGHBORS, place_on_grid, select_in_boxes
from .._kernels.parts import split_into_parts
from ..core.arrays import Bools, Floats, Ints
from ..core.box import Box, shifts_in_range
from ..core.communicator import Communicator
from ..core.errors import InputError
from .message_plan import MessagePlan
from .threads import row_ranges, run_jobs

_COARSEST_STEP = 2.0**-24
_MOST_IMAGES = 200_000
_ROWS_PER_JOB = 65536


class Halo:
    """`points` holds scale * positions, then the ghosts within `reach` of this rank's bounds.

    Atoms far outside the periodic cell are brought back in, and a reach that makes no sense for atoms is refused.
    Other points, which derive from atoms, are taken as they are.
    """

    def __init__(
        self,
        communicator: Communicator,
        box: Box,
        positions: Floats,
        reach: float,
        scale: float = 1.0,
        of_atoms: bool = True,
        threads: int = 1,
    ) -> None:
        self.owned, self.reach, self._threads = len(positions), reach * scale, threads
        self.hidden: Bools | None = None
        margin = reach * (1 + 1e-6) * np.linalg.norm(box.dual, axis=1)
        step = _grid_step(communicator, box, positions, margin, scale)
        self.box = Box(np.rint(box.vectors * scale / step) * step, box.pbc, box.origin * scale)
        # Room for the usual ghosts, since growing the array later would leave a hole of its size in the heap.
        room = np.empty((self.owned + self.owned // 3, 3))
        self.points = room[: self.owned]
        leeway = np.where(box.pbc & of_atoms, np.minimum(margin, 0.5), np.inf)
        ranges = row_ranges(self.owned, _ROWS_PER_JOB) or [(0, 0)]
        placing = positions, box.origin, box.vectors, box.dual, leeway, scale, step, self.points
        extremes = np.array(run_jobs(threads, place_on_grid, ranges, *placing))
        bounds = np.array([extremes[:, 0].min(axis=0), extremes[:, 1].max(axis=0)])

        counts, all_bounds = communicator.concatenate(np.array([self.owned])), communicator.concatenate(bounds[None])
        if of_atoms:
            _refuse_excessive_reach(box, counts, all_bounds, margin, reach)
        ranks, shifts, windows = _windows_to_serve(communicator.rank, box, all_bounds, counts, margin)
        selection = self.points, self.box.origin, box.dual / scale, bounds, windows
        rows, window = np.concatenate(run_jobs(threads, select_in_boxes, ranges, *selection)).T
        self._plan, self._rows = MessagePlan(communicator, ranks[window]), np.ascontiguousarray(rows)
        self.ghost_rank = self._plan.sources()
        self.ghost_row = self._plan.send(self._rows)
        self.ghost_shift = self._plan.send(np.take(shifts, window, 0))
        ghosts = np.take(self.points, self._rows, 0)
        ghosts += np.take(self.box.translations(shifts), window, 0)
        ghosts = self._plan.send(ghosts)
        if self.owned + len(ghosts) > len(room):
            self.points = np.concatenate([self.points, ghosts])
        else:
            self.points = room[: self.owned + len(ghosts)]
            self.points[self.owned :] = ghosts

    @cached_property
    def parts(self) -> list[tuple[Ints, Ints]]:
        """Jobs (home, margin) that share out the owned points. Does not communicate."""
        return self.parts_of_first(self.owned)

    def parts_of_first(self, count: int) -> list[tuple[Ints, Ints]]:
        home, margin = np.arange(count, dtype=np.int32), np.arange(count, len(self.points), dtype=np.int32)
        if self.hidden is not None:
            home, margin = home[~self.hidden[:count]], margin[~self.hidden[count:]]
        common = self.points, self.reach * (1 + 1e-6)
        if self._threads == 1:
            return split_into_parts(home, margin, *common)
        large = split_into_parts(home, margin, *common, int(1.5 * count / self._threads))
        return [part for parts in run_jobs(self._threads, split_into_parts, large, *common) for part in parts]

    def hide(self, hidden: Bools) -> None:
        """Leave these owned points and their ghosts out of the parts."""
        self.hidden = self.extend(hidden)
        vars(self).pop("parts", None)

    def fetch(self, values: NDArray[Any]) -> NDArray[Any]:
        """The ghosts' values, given the owned points' on every rank."""
        return self._plan.send(values[self._rows])

    def extend(self, values: NDArray[Any]) -> NDArray[Any]:
        """One value for each row of `points`."""
        return np.concatenate([values, self.fetch(values)])


def _grid_step(communicator: Communicator, box: Box, positions: Floats, margin: Floats, scale: float) -> float:
    """The finest step at which adding a cell vector to a point is exact."""
    shifted = np.any(box.vectors != 0, axis=0)
    farthest = np.abs(box.origin) + (2 + margin) @ np.abs(box.vectors)
    if np.any(np.abs(box.basis[~box.pbc][:, shifted]) > 1e-12):
        farthest += communicator.max(float(np.abs(positions).max(initial=0)))
    extent = float(farthest[shifted].max(initial=0)) * scale
    step = 2.0 ** max(-GRID_BITS, math.frexp(extent)[1] - 53)
    if step > _COARSEST_STEP:
        raise InputError(
            f"the periodic cell reaches {extent / scale:g} from zero, too far to resolve atoms of size {1 / scale:g}; "
            "are the cell, the radii and the probe in the same unit?"
        )
    return step


def _refuse_excessive_reach(box: Box, counts: Ints, bounds: Floats, margin: Floats, reach: float) -> None:
    if not counts.any():
        return
    spans = np.where(box.pbc, 1, np.maximum(bounds[:, 1].max(axis=0) - bounds[:, 0].min(axis=0), 2 * margin))
    neighbors = counts.sum() * 4 / 3 * np.pi * np.prod(reach / spans) / abs(box.signed_volume)
    images = np.prod(np.where(box.pbc, 2 * np.ceil(margin) + 1, 1))
    if neighbors > 4 * MAX_NEIGHBORS or images > _MOST_IMAGES:
        raise InputError(
            f"the radii and probe reach {reach:g} from each atom, over about {neighbors:.0f} atoms in {images:.0f} "
            f"images of the cell (limits: {MAX_NEIGHBORS} and {_MOST_IMAGES}); are they in the positions' unit?"
        )


def _windows_to_serve(rank: int, box: Box, bounds: Floats, counts: Ints, margin: Floats) -> tuple[Ints, Ints, Floats]:
    """Each (rank, shift) that needs some of this rank's points, and the window in which those points lie."""
    shifts: list[Ints] = [np.empty((0, 3), np.int32)]
    ranks, windows = [np.empty(0, np.int32)], [np.empty((0, 2, 3))]
    others = np.flatnonzero(counts * counts[rank])
    wanted = bounds[others] + np.stack([-margin, margin])
    least, most = box.shifts_between(wanted[:, 0] - bounds[rank, 1], wanted[:, 1] - bounds[rank, 0])
    for k in np.flatnonzero(np.all(least <= most, axis=1)):
        shift = shifts_in_range(least[k], most[k])
        if others[k] == rank:
            shift = shift[shift.any(axis=1)]
        ranks.append(np.full(len(shift), others[k], np.int32))
        shifts.append(shift)
        windows.append(wanted[k] - shift[:, None])
    return (
        np.concatenate(ranks),
        np.ascontiguousarray(np.concatenate(shifts)),
        np.ascontiguousarray(np.concatenate(windows)),
    )
