"""The computes and variables through which a deck reads results."""

from __future__ import annotations

import ctypes
import mmap
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.errors import InputError
from . import internals
from .simulation import Simulation


class Fields:
    """Per-atom values live in `fix property/atom`, which moves them with their atoms; totals in a `fix external`."""

    def __init__(self, simulation: Simulation, name: str, per_atom: Mapping[str, type], totals: Sequence[str]) -> None:
        self._simulation = simulation
        self._name = name
        self._properties = {field: f"{'i' if kind is int else 'd'}_{name}_{field}" for field, kind in per_atom.items()}
        self._totals = list(totals)
        self.carrier = f"{name}_hook"

    def ids(self) -> list[tuple[str, str]]:
        """The category and ID of everything that `create` adds, in an order in which it can be removed."""
        variables = [("variable", f"{self._name}_{field}") for field in self._totals]
        stores = [(kind, f"{self._name}_{field}") for kind in ("compute", "fix") for field in self._properties]
        return variables + stores

    def create(self) -> None:
        """Define the computes and variables. The carrier must exist."""
        lmp = self._simulation.lmp
        # One fix a field: a restart file then restores each by its name, whichever computes are attached next.
        for field, name in self._properties.items():
            lmp.command(f"fix {self._name}_{field} all property/atom {name}")
            lmp.command(f"compute {self._name}_{field} all property/atom {name}")
        self._keep_out_of_data_files()
        self._release_ghost_rows()
        # Older versions refuse to set the vector's last element.
        lmp.fix_external_set_vector_length(self.carrier, len(self._totals) + 1)
        for index, field in enumerate(self._totals, 1):
            lmp.fix_external_set_vector(self.carrier, index, 0.0)
            lmp.command(f"variable {self._name}_{field} equal f_{self.carrier}[{index}]")

    def store(self, values: Mapping[str, Any], rows: slice | NDArray[np.intp]) -> None:
        """Set fields; per-atom ones for these rows, and to zero for the others."""
        with self._simulation.ranks.shared_errors():
            for field, value in values.items():
                if self._properties.get(field, "").startswith("i_"):
                    _require_32_bits(field, np.asarray(value))
        for field, value in values.items():
            if field in self._properties:
                column = self._simulation.per_atom(self._properties[field])
                if not isinstance(rows, slice):
                    column[:] = 0
                column[rows] = value
            else:
                self._simulation.lmp.fix_external_set_vector(self.carrier, self._totals.index(field) + 1, float(value))

    def zero(self, rows: NDArray[np.intp]) -> None:
        for name in self._properties.values():
            self._simulation.per_atom(name)[rows] = 0

    def _release_ghost_rows(self) -> None:
        """LAMMPS allocates and zeroes these arrays for ghosts too, a third more, and never uses that part."""
        simulation = self._simulation
        owned, allocated = simulation.owned_count, simulation.lmp.extract_setting("nmax")
        if owned == 0:
            return
        forces = np.ctypeslib.as_array(simulation.lmp.fix_external_get_force(self.carrier)[0], (owned, 3))
        for array in (forces, *map(simulation.per_atom, self._properties.values())):
            _release(array.ctypes.data + array.nbytes, array.ctypes.data + allocated * array.strides[0])

    def _keep_out_of_data_files(self) -> None:
        simulation = self._simulation
        flags = [internals.data_section_flag(simulation.lmp, f"{self._name}_{field}") for field in self._properties]
        found = [flag for flag in flags if flag is not None]
        # write_data communicates for each section, so either every rank drops them or none does.
        if simulation.ranks.min(len(found)) == len(flags):
            for flag in found:
                flag.value = 0
        else:
            simulation.say(f"{self._name}: with this LAMMPS, use `write_data FILE nofix` to keep data files readable")


def _require_32_bits(field: str, values: NDArray[Any]) -> None:
    if not np.can_cast(values.dtype, np.int32) and (largest := np.abs(values).max(initial=0)) >= 2**31:
        raise InputError(f"the field {field} reaches {largest}, but LAMMPS holds whole numbers only below 2**31")


def _release(start: int, end: int) -> None:
    """Give the whole pages in this range back to the system. They stay usable, and read as zeros."""
    first, last = -(-start // mmap.PAGESIZE) * mmap.PAGESIZE, end // mmap.PAGESIZE * mmap.PAGESIZE
    if first < last and sys.platform == "linux":
        ctypes.CDLL(None).madvise(ctypes.c_void_p(first), ctypes.c_size_t(last - first), mmap.MADV_DONTNEED)
