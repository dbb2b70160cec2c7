"""What a tracker keeps between analyses, and how it gets that back after a restart.

The atoms carry their part through restart files as marks: a void's number if they line it, and otherwise -1 less the
step of the analysis. The tables hold the rest.
"""

from __future__ import annotations

from array import array
from collections import Counter

import numpy as np

from ..analysis.regions.harmonics import void_shapes
from ..analysis.regions.tracking import Memory, TrackedVoids
from ..analysis.surface.mesh import SurfaceMesh
from ..core.arrays import Floats, Ints
from ..core.communicator import Communicator
from ..io.writers.void_tables import CENTER, KINDS, Past, VoidTables
from ..parallel.totals import totals_by
from .compute import Sample

MARKS = "_void_marks"


class VoidHistory:
    """`step` and `memory` are of the last analysis that counted; `counts` are of the events up to it, by kind."""

    def __init__(self, sample: Sample, tables: VoidTables | None, order: int) -> None:
        """Take up whatever an earlier run has left in the atoms and the tables. Collective."""
        self._tables, self._order = tables, order
        simulation, marks = sample.source.simulation, _marks(sample)
        ranks = simulation.ranks
        lowest = ranks.min(float(marks.min(initial=0)))
        remembered_step = -1 - int(lowest) if lowest < 0 else None
        past = Past(remembered_step, [], [], 0)
        with ranks.shared_errors():
            if tables is not None and ranks.rank == 0:
                past = tables.resume(remembered_step, sample.step)
        past = ranks.broadcast(past)
        self.step, self.counts = past.step, Counter(dict(past.events))
        # Going back in time needs the events' steps. Without tables, this has a step and its counts by kind in turn.
        self._journal = array("q")
        self.memory: Memory | None = None
        # Whether every void in memory has a known center.
        self.placed = False
        # False while the last analysis has no rows in the tables.
        self.listed = past.listed
        if past.step is not None:
            self._remember(sample, past, np.flatnonzero(marks > 0))
            simulation.say(f"{sample.source.label}: voids keep their numbers from step {past.step}")

    def record(self, sample: Sample, mesh: SurfaceMesh, tracked: TrackedVoids) -> None:
        """Make this the analysis that the next one starts from, and list it if it is scheduled. Collective."""
        ranks, step = sample.frame.communicator, sample.step
        if self.step is not None and step < self.step:
            self._rewind(step, ranks)
        if self._tables is not None and sample.scheduled:
            shapes = void_shapes(mesh, self._order) if tracked.voids else ()
            with ranks.shared_errors():
                if ranks.rank == 0:
                    self._tables.write(tracked, shapes)
        happened = Counter[str](event.kind for event in tracked.events)
        if happened and self._tables is None:
            self._journal.extend([step, *(happened[kind] for kind in KINDS)])
        self.counts.update(happened)
        self.step, self.memory, self.placed, self.listed = step, tracked.memory, True, sample.scheduled

        marks, lining = _marks(sample), np.flatnonzero(tracked.void > 0)
        marks.fill(-1 - step)
        marks[lining if isinstance(sample.rows, slice) else sample.rows[lining]] = tracked.void[lining]

    def _rewind(self, step: int, ranks: Communicator) -> None:
        if self._tables is not None:
            with ranks.shared_errors():
                counts = self._tables.rewind(step) if ranks.rank == 0 else None
            self.counts = ranks.broadcast(counts)
            return
        rows = np.array(self._journal).reshape(-1, 1 + len(KINDS))
        rows = rows[rows[:, 0] < step]
        self._journal = array("q", rows.ravel().tolist())
        self.counts = Counter(dict(zip(KINDS, rows[:, 1:].sum(axis=0).tolist(), strict=True)))

    def _remember(self, sample: Sample, past: Past, lining: Ints) -> None:
        simulation = sample.source.simulation
        lining_numbers = _marks(sample)[lining].astype(np.int64)
        voids, counts = totals_by(simulation.ranks, lining_numbers, np.ones(len(lining)))
        sizes = dict(zip(voids, counts.tolist(), strict=True))
        # Without a row, a void has no place, and its lining stands in for its size.
        unlisted = sorted(sizes.keys() - {row["void"] for row in past.voids}, key=lambda void: (-sizes[void], void))
        self.placed = not unlisted
        self.memory = Memory(
            numbers=np.array([row["void"] for row in past.voids] + unlisted, np.int64),
            volumes=np.array([row["volume"] for row in past.voids] + [0.0] * len(unlisted)),
            centers=np.array(
                [[row[name] for name in CENTER] for row in past.voids] + [[np.nan] * 3] * len(unlisted)
            ).reshape(-1, 3),
            lining_ids=simulation.per_atom("id")[lining],
            lining_numbers=lining_numbers,
            next_number=max([past.last_number, *sizes]) + 1,
            box=None,
        )


def _marks(sample: Sample) -> Floats:
    return sample.source.simulation.per_atom(f"d_{sample.source.label}_{MARKS}")
