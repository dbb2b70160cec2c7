"""Surfaces, voids and true per-atom volumes, inside a running LAMMPS or on arrays."""

from .analysis.surface import SurfaceMesh, surface_mesh
from .analysis.voids import Void
from .analysis.volumes import AtomicVolumes, atomic_volumes
from .core.errors import InputError
from .core.frame import Frame
from .hook import attach, computes

__all__ = [
    "AtomicVolumes",
    "Frame",
    "InputError",
    "SurfaceMesh",
    "Void",
    "atomic_volumes",
    "attach",
    "computes",
    "surface_mesh",
]
