"""Analyses several frames at once, on threads and ranks, and hands the results to rank 0 in order."""

from __future__ import annotations

import pickle
from argparse import Namespace
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.arrays import Bools
from ..core.communicator import Communicator
from ..core.elements import element_radii
from ..core.errors import InputError
from ..io.readers.file_frame import Atoms, FileFrame, Header, Unparsed
from ..io.readers.rows import Columns
from ..io.readers.trajectory import errors_at
from ..io.species import of_kind
from ..io.writers.mesh_files import PlainMesh
from ..io.writers.outputs import Format
from .analyses import Analysis, Fields, Job


@dataclass
class Report:
    """All that is written of a frame. `texts` has an entry for each format."""

    record: dict[str, Any]
    header: Header
    has_ids: bool
    texts: list[bytes]
    mesh: PlainMesh | None
    for_files: dict[str, Any]


@dataclass
class _Work:
    number: int
    unparsed: Unparsed
    atoms: Atoms
    chosen: Bools | None
    job: Job
    fields: Fields = field(default_factory=dict)


class Pipeline:
    """Every rank finds every frame, which is cheap, and analyses its turn of them. `chosen` explains the defaults."""

    def __init__(
        self, options: Namespace, analyses: Sequence[Analysis], formats: Sequence[Format], ranks: Communicator
    ) -> None:
        self._options, self._analyses, self._formats, self._ranks = options, analyses, formats, ranks
        self._settled = False
        self._carried: dict[str, Any] = {}
        self.chosen: dict[str, str] = {}

    def run(self, frames: Iterator[tuple[int, Unparsed]], deliver: Callable[[Report], None]) -> None:
        """Frames before a faulty one are delivered before its error is raised, on every rank. Collective."""
        pool = ThreadPoolExecutor(self._options.threads)
        try:
            futures = self._started(frames, pool)
            while self._round(next(futures, None), deliver):
                pass
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _started(self, frames: Iterator[tuple[int, Unparsed]], pool: ThreadPoolExecutor) -> Iterator[Future[_Work]]:
        """This rank's frames, of which no more are under way than there are threads."""
        waiting: deque[Future[_Work]] = deque()
        try:
            for turn, (number, unparsed) in enumerate(frames):
                loaded = None if self._settled else self._settle(number, unparsed)
                if turn % self._ranks.size == self._ranks.rank:
                    waiting.append(pool.submit(self._measure, number, unparsed, loaded))
                del unparsed, loaded
                if len(waiting) == self._options.threads:
                    yield waiting.popleft()
        except Exception as error:
            waiting.append(Future())
            waiting[-1].set_exception(error)
        while waiting:
            yield waiting.popleft()

    def _round(self, future: Future[_Work] | None, deliver: Callable[[Report], None]) -> bool:
        """Finish one frame of each rank. Returns whether there may be more."""
        ranks, failure = self._ranks, None if future is None else future.exception()
        work = future.result() if future is not None and failure is None else None
        have_work = ranks.allgather(work is not None)
        count = have_work.index(False) if False in have_work else ranks.size
        if any(analysis.in_order for analysis in self._analyses):
            for owner in range(count):
                with ranks.shared_errors():
                    if work is not None and owner == ranks.rank:
                        self._measure_in_order(work)
                self._carried = ranks.broadcast(self._carried, owner)
        with ranks.shared_errors():
            report = self._report(work) if work is not None and ranks.rank < count else None
        for owner in range(count):
            arrived = self._to_rank_zero(report, owner)
            with ranks.shared_errors():
                if arrived is not None:
                    deliver(arrived)
        with ranks.shared_errors():
            if failure is not None and ranks.rank == count:
                raise failure
        return count == ranks.size

    def _to_rank_zero(self, report: Report | None, owner: int) -> Report | None:
        ranks = self._ranks
        if owner == 0:
            return report if ranks.rank == 0 else None
        packed = np.frombuffer(pickle.dumps(report) if ranks.rank == owner else b"", np.uint8)
        size = ranks.max(len(packed))
        if ranks.rank == owner:
            ranks.swap({0: packed}, {})
        if ranks.rank != 0:
            return None
        packed = np.empty(size, np.uint8)
        ranks.swap({}, {owner: packed})
        return pickle.loads(packed.data)

    def _settle(self, number: int, unparsed: Unparsed) -> _Work:
        """Choose the defaults from the first frame that has atoms, and hold them."""
        work, options = self._load(number, unparsed), self._options
        frame = work.job.frame
        if len(frame):
            with errors_at(unparsed):
                if options.radius is None:
                    options.radius, self.chosen["radius"] = float(frame.radii[0]), "half the nearest-neighbor distance"
                for analysis in self._analyses:
                    for name, (choose, reason) in analysis.defaults.items():
                        if getattr(options, name) is None:
                            setattr(options, name, choose(frame))
                            self.chosen[name] = reason
            self._settled = True
        return work

    def _load(self, number: int, unparsed: Unparsed) -> _Work:
        options = self._options
        with errors_at(unparsed):
            atoms, chosen = unparsed.parse(), None
            if options.types:
                types, names = atoms.types, atoms.names
                chosen = np.any([of_kind(kind, types, names) for kind in options.types], axis=0)
            analyzed = atoms if chosen is None else atoms.subset(chosen)
            radii = _metallic_radii(analyzed) if options.radius == "elements" else options.radius
            frame = FileFrame(analyzed, radii, [])
        frame.threads = options.threads
        step = number if atoms.header.step is None else atoms.header.step
        return _Work(number, unparsed, atoms, chosen, Job(frame, step, options))

    def _measure(self, number: int, unparsed: Unparsed, loaded: _Work | None) -> _Work:
        work = loaded or self._load(number, unparsed)
        with errors_at(unparsed):
            try:
                ordered = sorted(self._analyses, key=lambda analysis: not analysis.goes_first)
                fields = {analysis.name: analysis.measure(work.job) for analysis in ordered}
                for analysis in self._analyses:
                    work.fields |= fields[analysis.name]
            except InputError as error:
                if work.atoms.header.pbc_assumed and any(work.atoms.header.pbc):
                    raise InputError(f"{error}; the boundaries were taken as periodic, see --boundary") from None
                raise
        return work

    def _measure_in_order(self, work: _Work) -> None:
        work.job.carried = self._carried
        with errors_at(work.unparsed):
            for analysis in self._analyses:
                work.fields |= analysis.in_order(work.job) if analysis.in_order else {}

    def _report(self, work: _Work) -> Report:
        job, header = work.job, work.atoms.header
        results: Columns = {
            name: _spread(values, work.chosen) for name, values in work.fields.items() if np.ndim(values)
        }
        totals = {name: np.asarray(value).item() for name, value in work.fields.items() if name not in results}
        record = {"frame": work.number, "step": job.step} | ({} if header.time is None else {"time": header.time})
        texts = [form.frame(work.atoms, job.step, results, totals) if form.per_atom else b"" for form in self._formats]
        mesh = PlainMesh.of(job.smoothed, self._options.wrap) if self._options.mesh else None
        has_ids = work.atoms.ids is not None or not len(job.frame)
        # Results refer back to their frame; only the cycle collector would free them otherwise.
        job.frame.cache.clear()
        return Report(record | {"atoms": len(job.frame)} | totals, header, has_ids, texts, mesh, job.for_files)


def _spread(values: np.ndarray, chosen: Bools | None) -> np.ndarray:
    """Atoms that were left out get zeros, as those outside a deck's group do."""
    if chosen is None:
        return values
    spread = np.zeros(len(chosen), values.dtype)
    spread[chosen] = values
    return spread


def _metallic_radii(atoms: Atoms) -> dict[str, float]:
    if not atoms.names and len(atoms.positions):
        raise InputError("--radius elements needs a file that names its elements; give TYPE=RADIUS instead")
    names = np.unique(atoms.names[-1]).tolist() if atoms.names else []
    radii = element_radii([name.capitalize() for name in names], atoms.header.units or "metal")
    return dict(zip(names, radii.values(), strict=True))
