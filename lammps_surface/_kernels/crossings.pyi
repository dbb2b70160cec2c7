from ..core.arrays import Bools, Floats, Ints

def find_crossings(
    centers: Floats, radii: Floats, spokes: Floats, keys: Ints, owned: int, largest_radius: float
) -> Bools: ...
