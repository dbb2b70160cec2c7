"""The lengths and masses of LAMMPS's unit styles."""

from __future__ import annotations

from .errors import InputError

_GRAM = 6.02214076e23  # in g/mol

# The unit of length in picometers, and the unit of mass in g/mol. Reduced units have neither.
PICOMETERS = {"metal": 100.0, "real": 100.0, "nano": 1e3, "micro": 1e6, "cgs": 1e10, "si": 1e12}
PICOMETERS["electron"] = 52.9177210903
DALTONS = {"metal": 1.0, "real": 1.0, "nano": 1e-18 * _GRAM, "micro": 1e-12 * _GRAM, "cgs": _GRAM, "si": 1e3 * _GRAM}
DALTONS["electron"] = 1.0
UNIT_STYLES = (*PICOMETERS, "lj")


def checked_units(units: object) -> str | None:
    if units is None or (isinstance(units, str) and units in UNIT_STYLES):
        return units
    raise InputError(f"units must be one of LAMMPS's styles {', '.join(UNIT_STYLES)}, not {units!r}")


def physical_units(units: object) -> str:
    if isinstance(units, str) and units in PICOMETERS:
        return units
    raise InputError(f"radii by element need units of {', '.join(PICOMETERS)}, not {units!r}: give numbers")
