"""Volume-conserving smoothing of a mesh that may be periodic, hold several materials and be spread over ranks.

Moves are colored from the nodes' keys and made one color at a time, so the number of ranks does not change the
result. Both owners of an edge that crosses between ranks make its move, with the same arithmetic.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from ..._kernels.coloring import color_round
from ..._kernels.components import join
from ..._kernels.relaxation import relax, sum_squared_dihedrals
from ...core.arrays import Bools, Floats, Ints, positive_number, scrambled, whole_number
from ...core.errors import InputError
from ...parallel.message_plan import MessagePlan, Mirror, local_numbers
from ...parallel.threads import run_jobs

FIXED, ON_SURFACE, ON_LINE, _BESIDE_LINE = range(4)
# Straightening also shrinks a line that is truly curved, so it stops once it has reached over a few atoms.
_STRAIGHTENING_SWEEPS = 10
_ROUNDS_BETWEEN_CHECKS = 8
# Fewer take less time than waking a thread does.
_MOVES_PER_THREAD = 600


class SweepSettings:
    """The arguments that every smoothing function takes, checked."""

    def __init__(
        self,
        sweeps: int,
        omega: float,
        method: str,
        max_displacement: float | None,
        tolerance: float | None,
        threads: int,
        height_field: bool = False,
    ) -> None:
        if method not in ("edge", "node"):
            raise InputError(f"method must be 'edge' or 'node', not {method!r}")
        if positive_number(omega, "omega") > 1:
            raise InputError(f"omega must be at most 1, not {omega!r}")
        self.sweeps, self.omega, self.by_edges = whole_number(sweeps, "sweeps"), float(omega), method == "edge"
        self.max_displacement = (
            np.inf if max_displacement is None else positive_number(max_displacement, "max_displacement")
        )
        self.tolerance = None if tolerance is None else positive_number(tolerance, "tolerance")
        self.threads, self.height_field = threads, bool(height_field)

    def run(self, sweep: Callable[[], None], squared_angles: Callable[[], float]) -> None:
        """Sweep until the count is reached, or a sweep lowers the norm of the angles by less than the tolerance."""
        norm = 0.0 if self.tolerance is None else squared_angles() ** 0.5
        for _ in range(self.sweeps):
            sweep()
            if self.tolerance is not None:
                before, norm = norm, squared_angles() ** 0.5
                if norm >= before * (1 - self.tolerance):
                    return


@dataclass(frozen=True)
class Stars:
    """The owned nodes' spokes and corners, as cython/stars.pxd lays them out. Spokes may lead to copies."""

    mirror: Mirror
    keys: Ints  # for owned nodes and copies; distinct, and the same however the mesh is shared out
    kind: Ints  # likewise
    spoke_start: Ints
    spoke_node: Ints
    spoke_vector: Floats
    pulls: Bools
    corner_start: Ints
    corners: Ints
    # For owned nodes and copies, whether each is on a triple line that zigzags between atoms.
    jagged: Bools | None = None
    # On one rank, the directions from `upright_directions`, if the mesh may have folds.
    upright: Floats | None = None

    @property
    def owned(self) -> int:
        return len(self.spoke_start) - 1


def smoothing_displacements(
    stars: Stars, settings: SweepSettings, faulty: Callable[[Floats], Bools] | None = None
) -> Floats:
    """For the owned nodes and the copies.

    `faulty` says which nodes some displacements put in the wrong. Smoothing then starts again with those held still,
    which ends, at worst, with the mesh as it was.
    """
    communicator = stars.mirror.communicator
    if settings.sweeps == 0 or not communicator.max(stars.owned):
        return np.zeros((len(stars.keys), 3))
    local = _StarsWithCopies(stars)
    moves, priority = _list_moves(stars, settings.by_edges)
    color = _color(local, np.ascontiguousarray(moves[:, :2]), priority)
    colors = np.arange(communicator.max(int(color.max(initial=0))) + 1)
    order = np.argsort(color, kind="stable")
    moves, color = moves[order], color[order]
    moved, held = np.zeros((local.count, 3)), np.zeros(len(stars.keys), bool)
    spokes, corners = (local.spoke_start, local.spoke_node, local.spoke_vector), (local.corner_start, local.corners)
    limits = settings.omega, settings.max_displacement, settings.height_field
    upright = np.empty((0, 3)) if stars.upright is None else stars.upright

    def plan() -> Iterator[list[list[tuple[Ints]]]]:
        """The stages of each sweep in turn."""
        stages = _stages(local, moves, np.searchsorted(color, colors[1:]), settings.threads)
        yield from repeat(stages, math.ceil(min(_STRAIGHTENING_SWEEPS / settings.omega, settings.sweeps)))
        kept = moves[:, 2] != _BESIDE_LINE
        yield from repeat(_stages(local, moves[kept], np.searchsorted(color[kept], colors[1:]), settings.threads))

    def sweep() -> None:
        for batches in next(sweeps):
            run_jobs(settings.threads, relax, batches, *spokes, local.pulls, *corners, upright, *limits, moved)
            local.refresh(moved)

    while True:
        sweeps = plan()
        settings.run(sweep, lambda: communicator.sum(sum_squared_dihedrals(*spokes, *corners, stars.owned, moved)))
        wrong = held if faulty is None else faulty(moved[: len(held)])
        if not communicator.max(int(np.any(wrong & ~held))):
            return moved[: len(held)]
        held |= wrong
        free = ~(held[moves[:, 0]] | held[moves[:, 1]])
        moves, color, moved[:] = moves[free], color[free], 0


def _stages(local: _StarsWithCopies, moves: Ints, color_starts: Ints, threads: int) -> list[list[tuple[Ints]]]:
    """A sweep as stages, each of batches that do not touch each other. Moves that do touch keep their order."""
    if local.communicator.size == 1:
        if threads == 1:
            return [[(moves,)]]
        owner = np.repeat(np.arange(local.count, dtype=np.int32), np.diff(local.spoke_start))
        surface = join(local.count, owner, local.spoke_node, np.zeros((len(owner), 3), np.int32))[0][moves[:, 0]]
        sizes = np.bincount(surface)
        # Separate surfaces need not wait for each other between colors.
        if sizes.max(initial=0) < 1.3 * len(moves) / threads:
            share = ((np.cumsum(sizes) - sizes / 2) * threads // len(moves))[surface]
            return [[(moves[share == k],) for k in np.unique(share)]]
    return [
        [(batch,) for batch in np.array_split(of_color, min(threads, 1 + len(of_color) // _MOVES_PER_THREAD))]
        for of_color in np.split(moves, color_starts)
    ]


class _StarsWithCopies:
    """The stars, those of the copies too, and copies of the nodes that those lead to."""

    def __init__(self, stars: Stars) -> None:
        mirror, self.owned = stars.mirror, stars.owned
        self.communicator = communicator = mirror.communicator
        self.corner_start, rows, plan = _with_copies(mirror, stars.corner_start)
        self.corners = np.concatenate([stars.corners, plan.send(stars.corners[rows])])
        self.spoke_start, rows, plan = _with_copies(mirror, stars.spoke_start)
        self.spoke_vector = np.concatenate([stars.spoke_vector, plan.send(stars.spoke_vector[rows])])
        self.pulls = np.concatenate([stars.pulls, plan.send(stars.pulls[rows])]).view(np.uint8)

        ranks = np.concatenate([np.full(self.owned, communicator.rank), mirror.ranks])
        indices = np.concatenate([np.arange(self.owned), mirror.rows])
        far_ranks, far_indices = (plan.send(names[stars.spoke_node[rows]]) for names in (ranks, indices))
        numbers, copy_rank, copy_node = local_numbers(
            communicator.rank, self.owned, np.concatenate([ranks, far_ranks]), np.concatenate([indices, far_indices])
        )
        # Renumber so that the first copies keep their places.
        self.count = self.owned + len(copy_rank)
        order = np.concatenate(
            [numbers[: len(ranks)], np.setdiff1d(np.arange(self.owned, self.count), numbers[self.owned : len(ranks)])]
        )
        copies = order[self.owned :] - self.owned
        self._mirror = Mirror(communicator, copy_rank[copies], copy_node[copies])
        self.spoke_node = np.concatenate([stars.spoke_node, np.argsort(order)[numbers[len(ranks) :]]]).astype(np.int32)

    def refresh(self, values: NDArray[np.generic]) -> None:
        """Overwrite the copies with their owners' values."""
        if self.communicator.size > 1:
            values[self.owned :] = self._mirror.fetch(values)


def _with_copies(mirror: Mirror, start: Ints) -> tuple[Ints, Ints, MessagePlan]:
    """For a list with a stretch per node: its starts once the copies' are appended, and the rows to send for that."""
    sizes = np.diff(start)
    wanted = sizes[mirror.wanted]
    rows = np.repeat(start[mirror.wanted] - np.cumsum(wanted) + wanted, wanted) + np.arange(wanted.sum())
    starts = np.concatenate([[0], np.cumsum(mirror.extend(sizes))]).astype(np.int32)
    return starts, rows, MessagePlan(mirror.communicator, np.repeat(mirror.plan.sources(), wanted))


def _list_moves(stars: Stars, by_edges: bool) -> tuple[Ints, NDArray[np.uint64]]:
    """The edges with an owned end, and the owned nodes that have no edge to relax; their kinds and priorities."""
    keys, kind = scrambled(stars.keys), stars.kind
    a, b = np.repeat(np.arange(stars.owned), np.diff(stars.spoke_start)), stars.spoke_node
    edges = stars.pulls & (kind[a] == kind[b]) & (kind[a] != FIXED) & by_edges
    alone = kind[: stars.owned] != FIXED
    alone[a[edges]] = False

    if stars.jagged is not None and by_edges:
        edges |= (stars.jagged[a] & (kind[b] == ON_SURFACE)) | (stars.jagged[b] & (kind[a] == ON_SURFACE))
    edges &= (keys[a] < keys[b]) | (b >= stars.owned)
    moves = np.vstack([np.column_stack([a[edges], b[edges]]), np.argwhere(alone)[:, [0, 0]]])
    beside = kind[moves[:, 0]] != kind[moves[:, 1]]
    backwards = np.where(beside, kind[moves[:, 1]] == ON_LINE, keys[moves[:, 0]] > keys[moves[:, 1]])
    moves[backwards] = moves[backwards, ::-1]
    priority = scrambled(scrambled(keys[moves[:, 0]]) + keys[moves[:, 1]]) | np.uint64(1)
    # Two nodes can be joined twice, through a pinch or through a thin cell.
    first = np.sort(np.unique(moves[:, 0] << 32 | moves[:, 1], return_index=True)[1])
    kinds = np.where(beside, _BESIDE_LINE, kind[moves[:, 0]])
    return np.column_stack([moves, kinds]).astype(np.int32)[first], priority[first]


def _color(local: _StarsWithCopies, moves: Ints, priority: NDArray[np.uint64]) -> Ints:
    color, waiting = np.zeros(len(moves), np.int32), np.arange(len(moves), dtype=np.int32)
    state = np.zeros((local.count, 2), np.uint64)
    round_number = 0
    while round_number % _ROUNDS_BETWEEN_CHECKS or local.communicator.max(len(waiting)):
        left = color_round(local.spoke_start, local.spoke_node, moves, priority, waiting, color, state, round_number)
        local.refresh(state)
        waiting, round_number = waiting[:left], round_number + 1
    return color
