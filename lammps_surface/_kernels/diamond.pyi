import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, Ints

def fill_arms(
    start: int, end: int, points: Floats, table: Ints, count: Ints, nearest: Ints, arms: NDArray[np.float32]
) -> None: ...
def identify_diamond(start: int, end: int, arms: NDArray[np.float32], nearest: Ints, structure: Ints) -> None: ...
