"""The analyses that `attach` can run."""

from __future__ import annotations

import os
from numbers import Integral
from typing import Any, ClassVar

from ..analysis.surface import surface_mesh
from ..analysis.volumes import atomic_volumes
from ..core.errors import InputError
from ..io.mesh_series import MeshSeries
from .compute import Compute, Sample

__all__ = ["Surface", "Volumes"]


class Surface(Compute):
    """Surfaces and voids.

    `smooth` is the number of smoothing sweeps behind `smoothed_area` and the meshes. `file` names a `.pvd` time
    series to write the meshes to.
    """

    _per_atom: ClassVar = {"is_surface": int, "region": int, "facet_area": float}
    _totals = ("area", "smoothed_area", "solid_volume", "void_count", "void_volume", "surface_atoms")

    def __init__(self, *, smooth: int = 0, file: str | os.PathLike[str] | None = None) -> None:
        if not isinstance(smooth, Integral) or isinstance(smooth, bool) or smooth < 0:
            raise InputError(f"smooth must be a number of sweeps, 0 or more, not {smooth!r}")
        self._sweeps: int = int(smooth)
        self._series: MeshSeries | None = None if file is None else MeshSeries(file)

    def _measure(self, sample: Sample) -> dict[str, Any]:
        mesh = surface_mesh(sample.frame, sample.probe)
        smoothed = mesh.smoothed(self._sweeps) if self._sweeps else mesh
        if self._series is not None and sample.scheduled:
            self._series.write(sample.step, smoothed, sample.frame.communicator)
        return self._fields_of(mesh, smoothed_area=smoothed.area)


class Volumes(Compute):
    """A volume and areas for every atom, also at surfaces."""

    _per_atom: ClassVar = {"volume": float, "cell_area": float, "exposed_area": float, "core_volume": float}
    _totals = ("total_volume", "total_exposed_area")

    def _measure(self, sample: Sample) -> dict[str, Any]:
        return self._fields_of(atomic_volumes(sample.frame, sample.probe))
