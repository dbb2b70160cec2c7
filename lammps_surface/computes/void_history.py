"""What a tracker keeps between analyses, and how it gets that back after a restart.

The atoms carry their part through restart files as marks: a void's number if they line it, a half more if it has
become a pore, and otherwise -1 less the step of the analysis. The tables hold the rest.
"""

from __future__ import annotations

import math
from array import array
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..analysis.regions.harmonics import Shape
from ..analysis.regions.tracking import TrackedVoids
from ..analysis.regions.void_links import TrackerState
from ..analysis.regions.void_sizes import VoidSize
from ..core.arrays import Floats, Ints
from ..core.communicator import Communicator
from ..io.writers.void_tables import CENTER, KINDS, TableContents, VoidTables
from ..parallel.totals import labels_in_use, totals_by
from .compute import Sample

MARKS = "_void_marks"


class VoidRecords:
    """The tables as a compute's file. Unless a history has taken them up, earlier rows are set aside."""

    def __init__(self, path: Path, order: int, moments: bool) -> None:
        self.tables = VoidTables(path, order, moments)
        self.last_step: int | None = None

    def write(
        self, step: int, content: tuple[TrackedVoids, Sequence[Shape], Sequence[VoidSize]], ranks: Communicator
    ) -> None:
        with ranks.shared_errors():
            if ranks.rank == 0:
                if self.last_step is None or step < self.last_step:
                    self.tables.rewind(-math.inf if self.last_step is None else step)
                self.tables.write(*content)
        self.last_step = step


class VoidHistory:
    """`step` and `memory` are of the last analysis that counted; `counts` are of the events up to it, by kind."""

    def __init__(self, sample: Sample, records: VoidRecords | None) -> None:
        """Take up whatever an earlier run has left in the atoms and the tables. Collective."""
        self._records = records if sample.driver.live else None
        ranks, (ids, marks) = sample.frame.communicator, sample.driver.memory(MARKS)
        lowest = ranks.min(float(marks.min(initial=0)))
        remembered_step = -1 - int(lowest) if lowest < 0 else None
        past = TableContents(remembered_step, [], [], 0)
        with ranks.shared_errors():
            if self._records is not None and ranks.rank == 0:
                past = self._records.tables.resume(remembered_step, sample.step)
        past = ranks.broadcast(past)
        self.step, self.counts = past.step, Counter(dict(past.events))
        # Going back in time needs the events' steps. Without tables, this has a step and its counts by kind in turn.
        self._journal = array("q")
        self.memory: TrackerState | None = None
        # Whether every void in memory has a known center.
        self.placed = False
        # False while the last analysis has no rows in the tables.
        self.listed = past.listed
        if past.step is not None:
            self._remember(ranks, past, ids[marks > 0], marks[marks > 0])
            sample.driver.say(sample, f"voids keep their numbers from step {past.step}")

    def record(self, sample: Sample, tracked: TrackedVoids) -> None:
        """Make this the analysis that the next one starts from. Collective."""
        step, live = sample.step, sample.driver.live
        if live and self.step is not None and step < self.step:
            self._rewind(step, sample.frame.communicator)
        if self._records is not None:
            self._records.last_step = step
        happened = Counter[str](event.kind for event in tracked.events)
        if happened and live and self._records is None:
            self._journal.extend([step, *(happened[kind] for kind in KINDS)])
        self.counts.update(happened)
        self.step, self.memory, self.placed, self.listed = step, tracked.memory, True, sample.scheduled
        if live:
            marks = np.where(tracked.void > 0, tracked.void, -1.0 - step)
            if tracked.pores:
                marks += 0.5 * np.isin(tracked.void, list(tracked.pores))
            sample.driver.remember(sample, MARKS, marks, -1 - step)

    def confirm(self, tracked: TrackedVoids) -> None:
        """Restart files and tables lack the walls of the voids. An analysis of the same voids gives them back."""
        if self.memory is not None and self.memory.walls is None and not tracked.events:
            self.memory = tracked.memory

    def _rewind(self, step: int, ranks: Communicator) -> None:
        if self._records is not None:
            with ranks.shared_errors():
                counts = self._records.tables.rewind(step) if ranks.rank == 0 else None
            self.counts = ranks.broadcast(counts)
            return
        rows = np.array(self._journal).reshape(-1, 1 + len(KINDS))
        rows = rows[rows[:, 0] < step]
        self._journal = array("q", rows.ravel().tolist())
        self.counts = Counter(dict(zip(KINDS, rows[:, 1:].sum(axis=0).tolist(), strict=True)))

    def _remember(self, ranks: Communicator, past: TableContents, lining_ids: Ints, marks: Floats) -> None:
        lining_numbers, in_void = marks.astype(np.int64), marks % 1 == 0
        pores = labels_in_use(ranks, lining_numbers[~in_void]).tolist()
        voids, counts = totals_by(ranks, lining_numbers[in_void], np.ones(np.count_nonzero(in_void)))
        sizes = dict(zip(voids, counts.tolist(), strict=True))
        # Without a row, a void has no place, and its lining stands in for its size.
        unlisted = sorted(sizes.keys() - {row["void"] for row in past.voids}, key=lambda void: (-sizes[void], void))
        places = [[np.nan if row[name] == "" else row[name] for name in CENTER] for row in past.voids]
        centers = np.array(places + [[np.nan] * 3] * len(unlisted))
        self.placed = bool(np.isfinite(centers).all())
        self.memory = TrackerState(
            numbers=np.array([row["void"] for row in past.voids] + unlisted, np.int64),
            volumes=np.array([row["volume"] for row in past.voids] + [0.0] * len(unlisted)),
            centers=centers.reshape(-1, 3),
            lining_ids=lining_ids,
            lining_numbers=lining_numbers,
            next_number=max([past.last_number, *sizes, *pores]) + 1,
            walls=None,
            pores=tuple(pores),
        )
