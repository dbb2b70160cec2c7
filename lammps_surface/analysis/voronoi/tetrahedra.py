"""The tetrahedra that are dual to the corners of the closed radical cells, each on one rank.

Cells must agree on how a degenerate corner splits, so the atoms are first moved very slightly: each by its ID, and all
by a strain, which also separates an atom's own images. Tetrahedra that share a face, an edge or an atom meet on the
rank that owns its lexicographically first atom, under a key that translation leaves alone.
"""

from __future__ import annotations

from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Bools, Floats, Ints, scrambled
from ...core.frame import Frame
from ...parallel.message_plan import MessagePlan
from ...parallel.numbering import Numbering
from .tessellation import Contraction, Tessellation

Keys = NDArray[np.uint64]

# As a share of the reach: far above round-off, and far below any threshold of contraction.
_NUDGE = 1e-6


def shift_key(shifts: Ints) -> Keys:
    """Linear in the shift, so that keys can be translated."""
    return shifts.astype(np.int64).view(np.uint64) @ scrambled(np.arange(3))


class Tetrahedra:
    """`rows` are halo rows in lexicographic order. The other arrays have an entry for each halo row.

    `thresholds` are the lengths below which the cells contracted their edges, and NaN for open cells.
    """

    def __init__(self, frame: Frame, reach: float, contraction: Contraction, seed: int, hidden: Bools | None) -> None:
        self.communicator = communicator = frame.communicator
        strain = np.eye(3) + _NUDGE * _noise(np.arange(3), seed + 100)
        moved = Frame(
            _times(frame.positions + _NUDGE * reach * _noise(frame.ids, seed), strain),
            None if frame.cell is None else frame.cell @ strain,
            frame.pbc,
            1.0 if frame.known_radii is None else frame.radii,
            ids=frame.ids,
            origin=frame.origin @ strain,
            comm=frame.comm,
            threads=frame.threads,
        )
        tessellation = Tessellation(moved, reach, exact=True)
        self.halo = halo = tessellation.halo
        if hidden is not None:
            halo.hide(hidden)
        thresholds = tessellation.measure(np.ones(len(frame), bool), contraction)["threshold"]
        self.thresholds = halo.extend(thresholds / tessellation.scale)
        self.is_closed = ~np.isnan(self.thresholds)
        rows, corners = tessellation.tetrahedra(self.is_closed)

        place = np.empty(len(halo.points), np.int64)
        place[np.lexsort(halo.points.T[::-1])] = np.arange(len(place))
        self.rows = np.take_along_axis(rows, np.argsort(place[rows], axis=1), axis=1)
        self.numbering = Numbering(communicator, len(rows))
        self._points, self._lister = halo.points / tessellation.scale, rows[:, 0]
        self._corners = corners / tessellation.scale

        self.ids = tessellation.ids_of(np.arange(len(halo.points)))
        self.positions = _times(self._points, np.linalg.inv(strain).astype(float)) - _NUDGE * reach * _noise(
            self.ids, seed
        )
        self.shift = np.concatenate([np.zeros((halo.owned, 3), np.int32), halo.ghost_shift])
        self.atoms = Numbering(communicator, halo.owned)
        self.atom_number = halo.extend(self.atoms.own())
        self._shift_key = shift_key(self.shift)
        self.image_key = scrambled(self.atom_number + 3) + self._shift_key

    def parts(self, size: int, chosen: Ints | None = None) -> Parts:
        """The atoms (size 1), edges (2) or faces (3) of the chosen tetrahedra."""
        chosen = np.arange(len(self.rows)) if chosen is None else chosen
        subsets = np.array(list(combinations(range(4), size)))
        rows = self.rows[chosen][:, subsets].reshape(-1, size)
        keys = np.zeros(len(rows), np.uint64)
        for column in rows.T:
            keys = scrambled(keys + self.image_key[column] - self._shift_key[rows[:, 0]])
        return Parts(self.atoms.plan_to(self.atom_number[rows[:, 0]])[0], keys, np.repeat(chosen, len(subsets)), rows)

    def corner_from(self, tetrahedra: Ints, rows: Ints) -> Floats:
        """The vectors from these halo rows to the cell corners that the tetrahedra stand for."""
        return self._corners[tetrahedra] + (self._points[self._lister[tetrahedra]] - self._points[rows])


class Parts:
    """Part k, with halo rows rows[k], belongs to this rank's tetrahedron[k].

    `gather` delivers a value for each part so that equal parts are adjacent; `is_repeat` marks all but the first.
    """

    def __init__(self, plan: MessagePlan, keys: Keys, tetrahedron: Ints, rows: Ints) -> None:
        self._plan, self.tetrahedron, self.rows = plan, tetrahedron, rows
        arrived = plan.send(keys)
        self._order = np.argsort(arrived)
        self.keys = arrived[self._order]
        self.is_repeat = np.zeros(len(arrived), bool)
        self.is_repeat[1:] = self.keys[1:] == self.keys[:-1]

    def gather(self, values: NDArray[Any]) -> NDArray[Any]:
        return self._plan.send(values)[self._order]


def _noise(ids: Ints, seed: int) -> Floats:
    """Three numbers between -1/2 and 1/2 for each ID."""
    return scrambled(scrambled(ids)[:, None] + np.arange(3 * seed, 3 * seed + 3, dtype=np.uint64)) / 2.0**64 - 0.5


def _times(points: Floats, matrix: Floats) -> Floats:
    # Written out because a matrix product rounds differently with the number of rows, and so with the ranks.
    return points[:, :1] * matrix[0] + points[:, 1:2] * matrix[1] + points[:, 2:] * matrix[2]
