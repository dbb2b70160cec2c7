import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, Ints

def group_flagged(table: Ints, count: Ints, flagged: NDArray[np.uint8]) -> Ints: ...
def adopt_nearest(
    points: Floats, table: Ints, count: Ints, rows: Ints, label: Ints, to_seed: Floats
) -> tuple[Ints, Floats]: ...
def touching_labels(table: Ints, count: Ints, label: Ints) -> Ints: ...
