import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Ints

def color_round(
    ring_start: Ints,
    ring_node: Ints,
    moves: Ints,
    priority: NDArray[np.uint64],
    waiting: Ints,
    color: Ints,
    state: NDArray[np.uint64],
    round_number: int,
) -> int: ...
