import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Bools, Floats, Ints

def find_faces(
    points: Floats,
    radii: Floats,
    owned: int,
    largest_radius: float,
    labels: Ints,
    near_surface: NDArray[np.uint8],
    first_entry: Ints,
    ring_atom: Ints,
    next_atom: Ints,
    shift: float,
    slack: float,
) -> tuple[Ints, Ints, Floats, Floats, Ints]: ...
def cut_faces(
    points: Floats,
    radii: Floats,
    largest_radius: float,
    normals: Floats,
    starts: Ints,
    corners: Floats,
    landmarks: Floats,
    facets: Floats,
) -> tuple[Bools, Ints, Floats, Floats]: ...
