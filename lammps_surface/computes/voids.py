"""Voids with lasting numbers, as a compute."""

from __future__ import annotations

import copy
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.regions.tracking import TrackedVoids, track_from
from ..analysis.surface.mesh import SurfaceMesh
from ..analysis.surface.meshing import surface_mesh
from ..core.arrays import Floats, as_floats, positive_number, whole_number
from ..core.errors import InputError
from ..io.writers.mesh_series import MeshSeries
from ..io.writers.tables import csv_path
from ..io.writers.void_tables import KINDS, VoidTables
from .compute import Compute, Sample
from .frames import FrameSource
from .void_history import MARKS, VoidHistory


class Voids(Compute):
    """Gives each void a lasting number, and counts what happens to the voids.

    Args:
        file: A `.csv` table of the voids. Their events go to `NAME.events.csv` beside it.
        min_volume: Smaller voids are left out.
        order: The table has the invariants Q_1 to Q_order.
        follow: True, to follow the voids of a first full search, or points inside the voids to follow.
        search_every: While following, the steps between full searches for new voids.
        mesh_file: A `.pvd` time series of the surfaces that were searched or followed.
    """

    _totals = ("tracked_count", "tracked_volume", "largest_void_volume", *(f"{kind}_count" for kind in KINDS))
    _shares = (surface_mesh,)

    def __init__(
        self,
        *,
        file: str | os.PathLike[str] | None = None,
        min_volume: float = 0.0,
        order: int = 4,
        follow: bool | ArrayLike = False,
        search_every: int | None = None,
        mesh_file: str | os.PathLike[str] | None = None,
    ) -> None:
        self._per_atom = {"void": int, MARKS: float}
        self._path = None if file is None else csv_path(file, "file")
        self._min_volume = 0.0 if min_volume == 0 else positive_number(min_volume, "min_volume")
        self._order = whole_number(order, "order")
        self._following = follow is not False and follow is not None
        self._points = _checked_points(follow) if self._following and follow is not True else None
        self._search_every = None if search_every is None else whole_number(search_every, "search_every", 1)
        if search_every is not None and not self._following:
            raise InputError("search_every needs follow: without that, every analysis is a full search")
        self._series = None if mesh_file is None else MeshSeries(mesh_file)
        self._history: VoidHistory | None = None
        self._followed: SurfaceMesh | None = None

    def _for(self, source: FrameSource) -> Voids:
        return copy.copy(self)

    def _measure(self, sample: Sample) -> dict[str, Any]:
        if self._history is None:
            tables = None if self._path is None else VoidTables(self._path, self._order)
            self._history = VoidHistory(sample, tables, self._order)
        history = self._history
        mesh = self._mesh(sample, history)
        tracked = track_from(mesh, sample.step, history.memory, self._min_volume)
        # Each run begins by analyzing the step that the last one ended on.
        repeated = sample.setting_up and history.listed and sample.step == history.step
        first = history.memory is None and sample.frame.atom_count > 0
        if first or (sample.scheduled and not repeated and history.memory is not None):
            history.record(sample, mesh, tracked)
            self._followed = mesh if self._following else None
            if self._series is not None and sample.scheduled:
                self._series.write(sample.step, mesh, sample.frame.communicator)
        return tracked_fields(tracked, history.counts)

    def _mesh(self, sample: Sample, history: VoidHistory) -> SurfaceMesh:
        every = self._search_every
        due = every is not None and history.step is not None and sample.step // every != history.step // every
        if not self._following or due:
            return sample.result(surface_mesh)
        start: SurfaceMesh | Floats | None = self._followed
        if start is None:
            start = history.memory.centers if history.memory is not None and history.placed else self._points
        return sample.result(surface_mesh) if start is None else surface_mesh(sample.frame, sample.probe, follow=start)


def tracked_fields(tracked: TrackedVoids, event_counts: Mapping[str, int]) -> dict[str, Any]:
    volumes = [void.volume for void in tracked.voids.values()]
    return {
        "void": tracked.void,
        "tracked_count": len(volumes),
        "tracked_volume": float(sum(volumes)),
        "largest_void_volume": max(volumes, default=0.0),
        **{f"{kind}_count": event_counts[kind] for kind in KINDS},
    }


def _checked_points(follow: Any) -> Floats:
    points = np.atleast_2d(as_floats(follow, "follow"))
    if points.ndim != 2 or points.shape[1] != 3 or not np.isfinite(points).all():
        raise InputError(f"follow must be True, or finite points such as [[x, y, z]], not {follow!r}")
    return points
