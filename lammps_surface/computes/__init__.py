"""The analyses that `attach` and `analyze` run, and the class to derive one's own from."""

from .bodies import Bodies
from .bond_pairs import BondPairs
from .clusters import Clusters
from .compute import Compute, Sample
from .defects import Defects
from .driver import Energies, File, Formula, Group, Virials
from .grains import Grains
from .heights import Heights
from .ligaments import Ligaments
from .neck import Neck
from .point_defects import PointDefects
from .pores import Pores
from .simplices import Simplices
from .stress import Stress
from .surface import Surface
from .voids import Voids
from .volumes import Volumes
from .voronoi import Voronoi

# Those that the command line offers, in the order of its columns.
BUILT_IN = (
    Surface,
    Volumes,
    Stress,
    Voronoi,
    Simplices,
    BondPairs,
    Defects,
    PointDefects,
    Bodies,
    Clusters,
    Heights,
    Grains,
    Voids,
    Pores,
    Ligaments,
    Neck,
)

__all__ = [
    "Bodies",
    "BondPairs",
    "Clusters",
    "Compute",
    "Defects",
    "Energies",
    "File",
    "Formula",
    "Grains",
    "Group",
    "Heights",
    "Ligaments",
    "Neck",
    "PointDefects",
    "Pores",
    "Sample",
    "Simplices",
    "Stress",
    "Surface",
    "Virials",
    "Voids",
    "Volumes",
    "Voronoi",
]
