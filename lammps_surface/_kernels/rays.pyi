import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Bools, Floats, Ints

def count_crossings(
    corners: Floats, surface: Ints, surfaces: int, pbc: NDArray[np.uint8], axis: int, starts: Floats, ends: Floats
) -> Ints: ...
def nearest_crossings(
    corners: Floats, pbc: NDArray[np.uint8], axis: int, points: Floats, bin_start: Ints, bins: int
) -> tuple[Floats, Ints, Bools]: ...
def highest_crossings(corners: Floats, rows: int, columns: int) -> Floats: ...
