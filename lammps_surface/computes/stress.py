"""Per-atom stress, as a compute."""

from __future__ import annotations

import os
import re
from typing import Any

import numpy as np

from ..analysis.volumes.atomic_volumes import atomic_volumes
from ..analysis.volumes.stress import COMPONENTS, atomic_stress, hydrostatic, von_mises
from ..core.errors import InputError
from ..io.writers.tables import TableSeries
from . import internals
from .compute import Compute, Sample, checked_flag
from .frames import FrameSource

_PER_ATOM = (*(f"stress_{component}" for component in COMPONENTS), "hydrostatic", "von_mises")
# These fixes add to the per-atom virial without being asked to.
_CONSTRAINTS = re.compile(r"(shake|rattle|rigid|poems|ilves)\b")


class Stress(Compute):
    """Per-atom stress in the deck's pressure units, from `compute stress/atom` and the true volumes.

    Args:
        kinetic: Whether to include the kinetic part, as LAMMPS's pressure does.
        temperature: The ID of a temperature compute whose bias is taken from the velocities.
        file: A `.csv` table of each body's mean stress.
    """

    _per_atom = dict.fromkeys(_PER_ATOM, float)
    _totals = (*(f"mean_{name}" for name in _PER_ATOM[:-1]), "buried_atoms")
    _shares = (atomic_volumes,)

    def __init__(
        self, *, kinetic: bool = True, temperature: str | None = None, file: str | os.PathLike[str] | None = None
    ) -> None:
        self._kinetic, self._temperature = checked_flag(kinetic, "kinetic"), temperature
        if temperature is not None and not (kinetic and isinstance(temperature, str)):
            raise InputError(f"temperature must be a compute's ID, and needs kinetic=True, not {temperature!r}")
        self._table = None if file is None else TableSeries(file, "file", ["body", "volume", *_PER_ATOM])

    def _for(self, source: FrameSource) -> Stress:
        if self._temperature is not None and not source.simulation.lmp.has_id("compute", self._temperature):
            raise InputError(f"there is no compute {self._temperature!r} for temperature: define it before attach")
        return self

    def _definitions(self, name: str) -> list[tuple[str, str, str]]:
        terms = "" if self._kinetic else " virial"
        return [("compute", f"{name}__virial", f"all stress/atom {self._temperature or 'NULL'}{terms}")]

    def _formulas(self, name: str) -> dict[str, str]:
        return {f"{name}__virial": f"c_{name}__virial[1]"}

    def _measure(self, sample: Sample) -> dict[str, Any]:
        simulation, virial = sample.source.simulation, f"{sample.source.label}__virial"
        _refuse_later_constraints(sample.source)
        # Only a variable makes the compute recalculate within one step, as `minimize` needs.
        simulation.atom_variable(virial)
        result = atomic_stress(sample.result(atomic_volumes), simulation.compute_array(virial, 6)[sample.rows])
        if self._table is not None and sample.scheduled:
            numbers, volumes, means = result.means_by_body()
            table = np.column_stack([volumes, means, hydrostatic(means), von_mises(means)]).tolist()
            rows = (
                dict(zip(["body", "volume", *_PER_ATOM], [number, *row], strict=True))
                for number, row in zip(numbers, table, strict=True)
            )
            self._table.write(sample.step, rows, simulation.ranks)
        per_atom = [*result.stress.T, result.hydrostatic, result.von_mises]
        totals = [*result.mean_stress.tolist(), float(hydrostatic(result.mean_stress)), result.buried_atoms]
        return dict(zip((*_PER_ATOM, *self._totals), per_atom + totals, strict=True))


def _refuse_later_constraints(source: FrameSource) -> None:
    """At the start of a run, the hook is called before later fixes have their forces."""
    lmp = source.simulation.lmp
    fixes = lmp.available_ids("fix")
    for fix in fixes[fixes.index(f"{source.label}_hook") :]:
        if _CONSTRAINTS.match(internals.fix_style(lmp, fix)):
            raise InputError(f"fix {fix} adds to the stress: move its fix command above the attach")
