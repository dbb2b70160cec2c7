import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Ints

def colour_round(
    ring_start: Ints,
    ring_node: Ints,
    moves: Ints,
    priority: NDArray[np.uint64],
    waiting: Ints,
    colour: Ints,
    state: NDArray[np.uint64],
    round_number: int,
) -> int: ...
