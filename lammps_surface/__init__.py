"""Surfaces, voids and true per-atom volumes, inside a running LAMMPS or on arrays."""

from .core.errors import InputError

__all__ = ["InputError"]
