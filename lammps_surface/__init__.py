"""Surfaces, voids and true per-atom volumes, inside a running LAMMPS or on arrays."""

from . import points
from .analysis.atom_classes import AtomClasses
from .analysis.atom_clusters import AtomClusters, atom_clusters
from .analysis.bodies import Bodies, Body, bodies
from .analysis.bond_pairs import BondPairs, Bonds, bond_pairs
from .analysis.defects import Defects, defects
from .analysis.free_smoothing import smooth_curve, smooth_surface
from .analysis.grains import Grains, grain_interiors, grains
from .analysis.heights import HeightMap, height_map
from .analysis.mesh import SurfaceMesh
from .analysis.regions import Region
from .analysis.shape import Shape, void_shapes
from .analysis.simplices import SimplexClusters, SimplexNetwork, simplices
from .analysis.stress import AtomicStress, atomic_stress
from .analysis.surface import surface_mesh
from .analysis.sweep import ProbeSweep, probe_sweep
from .analysis.tracking import Event, TrackedVoids, track_voids
from .analysis.volumes import AtomicVolumes, atomic_volumes
from .analysis.voronoi import CellFaces, VoronoiCells, voronoi
from .core.elements import element_radii
from .core.errors import InputError
from .core.frame import Frame
from .hook import attach, computes
from .io.file_frame import FileFrame
from .io.grain_files import write_grains
from .io.mesh_files import write_mesh
from .io.reading import TruncatedFileWarning, iread, read

__all__ = [
    "AtomClasses",
    "AtomClusters",
    "AtomicStress",
    "AtomicVolumes",
    "Bodies",
    "Body",
    "BondPairs",
    "Bonds",
    "CellFaces",
    "Defects",
    "Event",
    "FileFrame",
    "Frame",
    "Grains",
    "HeightMap",
    "InputError",
    "ProbeSweep",
    "Region",
    "Shape",
    "SimplexClusters",
    "SimplexNetwork",
    "SurfaceMesh",
    "TrackedVoids",
    "TruncatedFileWarning",
    "VoronoiCells",
    "atom_clusters",
    "atomic_stress",
    "atomic_volumes",
    "attach",
    "bodies",
    "bond_pairs",
    "computes",
    "defects",
    "element_radii",
    "grain_interiors",
    "grains",
    "height_map",
    "iread",
    "points",
    "probe_sweep",
    "read",
    "simplices",
    "smooth_curve",
    "smooth_surface",
    "surface_mesh",
    "track_voids",
    "void_shapes",
    "voronoi",
    "write_grains",
    "write_mesh",
]
