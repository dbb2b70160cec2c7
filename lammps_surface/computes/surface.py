"""The analyses that `attach` can run."""

from __future__ import annotations

import copy
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

from ..analysis.surface.meshing import surface_mesh
from ..analysis.volumes.atomic_volumes import atomic_volumes
from ..core.arrays import sum_by, whole_number
from ..core.errors import InputError
from ..io.writers.mesh_series import MeshSeries
from .compute import Compute, Sample, checked_extras, checked_flag
from .formulas import checked_formula
from .frames import FrameSource
from .grain_compute import Grains
from .solid_computes import Bodies, Clusters, Heights
from .stress_compute import Stress
from .structure_computes import BondPairs, Defects, Voronoi
from .void_compute import Voids

__all__ = [
    "Bodies",
    "BondPairs",
    "Clusters",
    "Defects",
    "Grains",
    "Heights",
    "Stress",
    "Surface",
    "Voids",
    "Volumes",
    "Voronoi",
]

_NORMAL = ("normal_x", "normal_y", "normal_z")
_VOLUME_EXTRAS = ("contact_area", "saddle_area", "concave_area", "accessible_area", "accessible_volume")


class Surface(Compute):
    """Surfaces and voids.

    Args:
        smooth: The number of smoothing sweeps behind `smoothed_area` and the meshes.
        file: A `.pvd` time series to write the meshes to.
        extra: Further per-atom fields: "normal" and "mean_curvature".
        by_type: Whether to give `area_type_1` and so on.
        integrals: `{name: formula}`. `name_integral` is the surface integral of that atom-style formula.
    """

    _shares = (surface_mesh,)

    def __init__(
        self,
        *,
        smooth: int = 0,
        file: str | os.PathLike[str] | None = None,
        extra: Iterable[str] = (),
        by_type: bool = False,
        integrals: Mapping[str, str] | None = None,
    ) -> None:
        self._sweeps = whole_number(smooth, "smooth")
        self._series: MeshSeries | None = None if file is None else MeshSeries(file)
        self._by_type, self._types = checked_flag(by_type, "by_type"), range(0)
        self._integrands = _checked_integrands({} if integrals is None else integrals)
        self._per_atom = {"is_surface": int, "region": int, "facet_area": float}
        self._totals = ("area", "smoothed_area", "solid_volume", "void_count", "void_volume", "surface_atoms")
        self._totals += ("pore_count", "porosity", "specific_area", *self._integrands)
        for name in checked_extras(extra, ("normal", "mean_curvature")):
            self._per_atom |= dict.fromkeys(_NORMAL if name == "normal" else [name], float)

    def _for(self, source: FrameSource) -> Surface:
        if not self._by_type:
            return self
        bound = copy.copy(self)
        bound._types = source.simulation.atom_types
        bound._totals += tuple(f"area_type_{kind}" for kind in bound._types)
        return bound

    def _formulas(self, name: str) -> dict[str, str]:
        return {f"{name}__{field}": formula for field, formula in self._integrands.items()}

    def _measure(self, sample: Sample) -> dict[str, Any]:
        mesh = sample.result(surface_mesh)
        smoothed = mesh.smoothed(self._sweeps) if self._sweeps else mesh
        if self._series is not None and sample.scheduled:
            self._series.write(sample.step, smoothed, sample.frame.communicator)
        others: dict[str, Any] = {}
        if _NORMAL[0] in self._per_atom:
            others |= zip(_NORMAL, mesh.normal.T, strict=True)
        if self._types:
            areas = mesh.area_by_type()
            others |= {f"area_type_{kind}": areas.get(kind, 0.0) for kind in self._types}
        for field, variable in zip(self._integrands, self._formulas(sample.source.label), strict=True):
            others[field] = mesh.integrate(sample.source.simulation.atom_variable(variable)[sample.rows])
        return self._fields_of(mesh, smoothed_area=smoothed.area, **others)


class Volumes(Compute):
    """A volume and areas for every atom, also at surfaces.

    Args:
        extra: Further per-atom fields, each with its total: "contact_area", "saddle_area", "concave_area",
            "accessible_area" and "accessible_volume".
        by_type: Whether to give each total for each atom type too, as `total_volume_type_1` and so on.
    """

    _shares = (atomic_volumes,)

    def __init__(self, *, extra: Iterable[str] = (), by_type: bool = False) -> None:
        self._extras = checked_extras(extra, _VOLUME_EXTRAS)
        self._by_type, self._types = checked_flag(by_type, "by_type"), range(0)
        self._per_atom = dict.fromkeys(("volume", "cell_area", "exposed_area", "core_volume", *self._extras), float)
        self._summed = ["volume", "exposed_area", *self._extras]
        self._totals = tuple(f"total_{name}" for name in self._summed)

    def _for(self, source: FrameSource) -> Volumes:
        if not self._by_type:
            return self
        bound = copy.copy(self)
        bound._types = source.simulation.atom_types
        bound._totals += tuple(f"{total}_type_{kind}" for total in self._totals for kind in bound._types)
        return bound

    def _measure(self, sample: Sample) -> dict[str, Any]:
        volumes, ranks = sample.result(atomic_volumes), sample.frame.communicator
        values = {name: getattr(volumes, name) for name in self._per_atom}
        values |= {f"total_{name}": ranks.sum(float(values[name].sum())) for name in self._extras}
        for name in self._summed if self._types else ():
            sums = ranks.sum(sum_by(sample.frame.types, values[name], self._types.stop)).tolist()
            values |= {f"total_{name}_type_{kind}": sums[kind] for kind in self._types}
        return self._fields_of(volumes, **values)


def _checked_integrands(integrals: object) -> dict[str, str]:
    if not isinstance(integrals, Mapping) or not all(
        isinstance(name, str) and re.fullmatch(r"\w+", name, re.ASCII) for name in integrals
    ):
        raise InputError(f"integrals must map names to formulas, such as {{'energy': 'c_pe'}}, not {integrals!r}")
    return {f"{name}_integral": checked_formula(formula, f"integral {name}") for name, formula in integrals.items()}
