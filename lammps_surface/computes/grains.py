"""Grains and their boundary network, as a compute."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..analysis.grains import grains as analysis
from ..analysis.neighbors.tables import Cutoff
from ..core.arrays import positive_number, whole_number
from ..io.writers.grain_files import side_tags
from ..io.writers.mesh_series import MeshSeries
from ..io.writers.tables import Row, TableSeries
from .compute import Sample, checked_flag
from .formulas import checked_formula
from .structure_computes import OnBonds

_ORIENTATION = [f"orientation_{row}{column}" for row in "123" for column in "123"]


class Grains(OnBonds):
    """Grains, which keep their numbers, and the network of their boundaries.

    Args:
        labels: An atom-style formula, such as "type", "mol" or "c_cluster", to take the grains from.
        smooth: The number of smoothing sweeps behind the areas, the lengths and the meshes.
        file: A `.pvd` time series of the network.
        table: A `.csv` table with a row for each grain.
        boundary_table: A `.csv` table with a row for each pair of grains that touch.

    The other arguments are those of `ls.grains`.
    """

    _totals = ("grain_count", "boundary_area", "triple_line_length")

    def __init__(
        self,
        *,
        labels: str | None = None,
        smooth: int = 10,
        file: str | os.PathLike[str] | None = None,
        table: str | os.PathLike[str] | None = None,
        boundary_table: str | os.PathLike[str] | None = None,
        cutoff: Cutoff | None = None,
        min_angle: float = 4.0,
        min_core: int = 20,
        split_twins: bool = True,
    ) -> None:
        super().__init__(cutoff)
        self._per_atom = {"grain": int}
        self._labels = None if labels is None else checked_formula(labels, "labels")
        self._sweeps, self._unused = whole_number(smooth, "smooth"), 1
        self._options: dict[str, Any] = {
            "min_angle": positive_number(min_angle, "min_angle"),
            "min_core": whole_number(min_core, "min_core", 1),
            "split_twins": checked_flag(split_twins, "split_twins"),
        }
        self._series = None if file is None else MeshSeries(file)
        columns = ["grain", "atom_count", "volume", "structure", *_ORIENTATION]
        self._table = None if table is None else TableSeries(table, "table", columns)
        columns = ["grain", "other_grain", "area", "misorientation"]
        self._boundaries = None if boundary_table is None else TableSeries(boundary_table, "boundary_table", columns)

    def _formulas(self, name: str) -> dict[str, str]:
        return {} if self._labels is None else {f"{name}__labels": self._labels}

    def _measure(self, sample: Sample) -> dict[str, Any]:
        found = self._find(sample)
        found, ranks = found.smoothed(self._sweeps) if self._sweeps else found, sample.frame.communicator
        if sample.scheduled and self._series is not None:
            self._series.write_tagged(sample.step, found.vertices, found.triangles, {}, side_tags(found), ranks)
        if sample.scheduled and self._table is not None:
            self._table.write(sample.step, _grain_rows(found), ranks)
        if sample.scheduled and self._boundaries is not None:
            self._boundaries.write(sample.step, _boundary_rows(found), ranks)
        return self._fields_of(found)

    def _find(self, sample: Sample) -> analysis.Grains:
        simulation, name = sample.source.simulation, sample.source.label
        if self._labels is not None:
            labels = simulation.atom_variable(f"{name}__labels")[sample.rows]
            return analysis.grains(sample.frame, labels, probe=sample.probe)
        self._prepare_bonds(sample)
        # The field moves with the atoms and is kept in restart files, so it is all the memory that is needed.
        earlier = np.array(simulation.per_atom(f"i_{name}_grain")[sample.rows])
        found = analysis.grains(
            sample.frame,
            probe=sample.probe,
            previous=earlier,
            cutoff=self._cutoff,
            next_number=self._unused,
            **self._options,
        )
        self._unused = found.next_number
        return found


def _grain_rows(found: analysis.Grains) -> Iterator[Row]:
    for k, number in enumerate(found.numbers):
        row: Row = {"grain": number, "atom_count": found.atom_counts[k], "volume": found.volumes[k]}
        yield row | {
            "structure": found.structures[k],
            **dict(zip(_ORIENTATION, found.orientations[k].flat, strict=True)),
        }


def _boundary_rows(found: analysis.Grains) -> Iterator[Row]:
    for (grain, other), area, angle in zip(found.boundaries, found.boundary_areas, found.misorientations, strict=True):
        yield {"grain": grain, "other_grain": other, "area": area, "misorientation": angle}
