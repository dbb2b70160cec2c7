from __future__ import annotations

import numpy as np

from ..analysis.volumes.atomic_volumes import atomic_volumes
from ..analysis.volumes.stress import COMPONENTS, AtomicStress, atomic_stress, hydrostatic, von_mises
from ..core.arrays import flag
from ..core.errors import InputError
from ..io.writers.tables import Row
from .compute import Compute, Flag, Sample, Values
from .driver import Formula, Input, Virials
from .files import FileName, table_file

_PER_ATOM = (*(f"stress_{component}" for component in COMPONENTS), "hydrostatic", "von_mises")
_COLUMNS = ("body", "volume", *_PER_ATOM)


class Stress(Compute):
    """Per-atom stress, from the virials and the true volumes.

    Args:
        kinetic: Whether to include the kinetic part, as LAMMPS's pressure does.
        temperature: The ID of a temperature compute whose bias is taken from the velocities.
        file: A `.csv` table of each body's mean stress.
        virials: Where to read them: "c_s" for `c_s[1]` to `c_s[6]`, or six names with commas between them. By default
            a deck gets a `compute stress/atom`, and a file must have just one array of six columns.
    """

    per_atom = dict.fromkeys(_PER_ATOM, float)
    totals = (*(f"mean_{name}" for name in _PER_ATOM[:-1]), "buried_atoms")
    inputs: tuple[Input, ...]
    shares = (atomic_volumes,)
    flags = (Flag("virials", "column", "for --stress: c_s stands for c_s[1] to c_s[6]", implies=True),)
    in_order = False

    def __init__(
        self, *, kinetic: bool = True, temperature: str | None = None, file: FileName = None, virials: str | None = None
    ) -> None:
        self.inputs = (Virials(flag(kinetic, "kinetic"), temperature),)
        if temperature is not None and not (kinetic and isinstance(temperature, str)):
            raise InputError(f"temperature must be a compute's ID, and needs kinetic=True, not {temperature!r}")
        if virials is not None:
            if not isinstance(virials, str) or virials.count(",") not in (0, 5) or self.inputs != (Virials(),):
                raise InputError(f"virials must be one name or six, without kinetic or temperature, not {virials!r}")
            names = virials.split(",") if "," in virials else [f"{virials}[{k}]" for k in range(1, 7)]
            self.inputs = tuple(Formula(name.strip(), "virials") for name in names)
        self.files = (table_file(file, "file", _COLUMNS),)

    def measure(self, sample: Sample) -> Values:
        parts = [sample.read(wanted) for wanted in self.inputs]
        result = atomic_stress(sample.result(atomic_volumes), np.column_stack(parts) if parts[1:] else parts[0])
        sample.write(self.files[0], lambda: _body_rows(result))
        per_atom = [*result.stress.T, result.hydrostatic, result.von_mises]
        totals = [*result.mean_stress.tolist(), float(hydrostatic(result.mean_stress)), result.buried_atoms]
        return dict(zip((*_PER_ATOM, *self.totals), per_atom + totals, strict=True))


def _body_rows(result: AtomicStress) -> list[Row]:
    numbers, volumes, means = result.means_by_body()
    table = np.column_stack([volumes, means, hydrostatic(means), von_mises(means)]).tolist()
    return [dict(zip(_COLUMNS, [number, *row], strict=True)) for number, row in zip(numbers, table, strict=True)]
