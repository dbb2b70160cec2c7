from ..core.arrays import Floats, Ints

GRID_BITS: int
MAX_NEIGHBORS: int

def place_on_grid(
    start_row: int,
    end_row: int,
    positions: Floats,
    origin: Floats,
    lattice: Floats,
    dual: Floats,
    leeway: Floats,
    scale: float,
    step: float,
    points: Floats,
) -> Floats: ...
def select_in_boxes(
    start_row: int, end_row: int, points: Floats, origin: Floats, dual: Floats, bounds: Floats, boxes: Floats
) -> Ints: ...
