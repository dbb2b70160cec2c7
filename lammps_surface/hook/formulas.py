"""Checks on the per-atom formulas that a hook has LAMMPS evaluate."""

from __future__ import annotations

import re
from collections.abc import Iterable

from ..core.errors import InputError
from .simulation import Simulation

_REFERENCE = re.compile(r"(?<!\w)([cfv])_(\w+)", re.IGNORECASE | re.ASCII)
_CATEGORIES = {"c": "compute", "f": "fix", "v": "variable"}


def require_references(simulation: Simulation, formula: str, own_name: str, own_fields: Iterable[str]) -> None:
    """Fixes act in the order of their definition, so what a formula reads has to come before the hook."""
    own = {f"{own_name}_{field}" for field in own_fields}
    for prefix, identifier in _REFERENCE.findall(formula):
        category = _CATEGORIES[prefix.lower()]
        if identifier in own:
            raise InputError(
                f"{formula!r} reads a field of its own hook, which would be one analysis old: "
                "attach the compute that gives it first, under another name"
            )
        if not simulation.lmp.has_id(category, identifier):
            raise InputError(f"there is no {category} {identifier!r}, which {formula!r} reads: define it before attach")


def reads_fix(formula: str) -> bool:
    return any(prefix.lower() == "f" for prefix, _ in _REFERENCE.findall(formula))


def reads_lammps(formula: str) -> bool:
    """Whether the formula may depend on computes, fixes or velocities, which are right only at the end of a step."""
    return bool(_REFERENCE.search(formula) or re.search(r"\b[vf][xyz]\b", formula))
