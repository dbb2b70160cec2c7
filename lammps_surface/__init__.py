"""Surfaces, voids and true per-atom volumes, inside a running LAMMPS or on arrays."""

from .analysis.bodies import Bodies, Body, bodies
from .analysis.heights import HeightMap, height_map
from .analysis.mesh import SurfaceMesh
from .analysis.regions import Region
from .analysis.shape import Shape, void_shapes
from .analysis.stress import AtomicStress, atomic_stress
from .analysis.surface import surface_mesh
from .analysis.sweep import ProbeSweep, probe_sweep
from .analysis.tracking import Event, TrackedVoids, track_voids
from .analysis.volumes import AtomicVolumes, atomic_volumes
from .core.elements import element_radii
from .core.errors import InputError
from .core.frame import Frame
from .hook import attach, computes

__all__ = [
    "AtomicStress",
    "AtomicVolumes",
    "Bodies",
    "Body",
    "Event",
    "Frame",
    "HeightMap",
    "InputError",
    "ProbeSweep",
    "Region",
    "Shape",
    "SurfaceMesh",
    "TrackedVoids",
    "atomic_stress",
    "atomic_volumes",
    "attach",
    "bodies",
    "computes",
    "element_radii",
    "height_map",
    "probe_sweep",
    "surface_mesh",
    "track_voids",
    "void_shapes",
]
