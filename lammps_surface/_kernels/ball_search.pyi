from ..core.arrays import Floats, Ints

def find_in_balls(
    positions: Floats, lattice: Floats, dual: Floats, centers: Floats, radii: Floats, margin: float
) -> tuple[Ints, Floats]: ...
