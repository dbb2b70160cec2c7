import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, Ints

def orient_atoms(
    points: Floats, table: Ints, count: Ints, structure: Ints, bonds: Floats, symmetries: Floats
) -> Floats: ...
def orient_diamond_atoms(
    arms: NDArray[np.float32], nearest: Ints, structure: Ints, bonds: Floats, symmetries: Floats, orientations: Floats
) -> None: ...
def grow_crystals(
    points: Floats,
    table: Ints,
    count: Ints,
    rows: Ints,
    structure: Ints,
    orientations: Floats,
    fresh: NDArray[np.uint8],
    bonds: Floats,
    symmetries: Floats,
) -> tuple[Ints, Floats]: ...
