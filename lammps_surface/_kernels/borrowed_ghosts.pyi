from ..core.arrays import Floats, Ints

def place_ghosts(
    rounded: Floats,
    scale: float,
    sources: Floats,
    source_rows: Ints,
    lattice: Floats,
    origin: Floats,
    dual: Floats,
    limits: Floats,
) -> tuple[Ints, Floats, Ints]: ...
def outside_windows(
    points: Floats, images: Ints, translations: Floats, origin: Floats, dual: Floats, limits: Floats
) -> Ints: ...
