from ..core.arrays import Floats, Ints

def search_distance(reach: float, largest_radius: float) -> float: ...
def list_tetrahedra(
    home: Ints,
    margin: Ints,
    points: Floats,
    radii: Floats,
    largest_radius: float,
    reach: float,
    bounds: Ints,
    patterns: Ints,
    x: float,
    y: float,
    threshold: Floats,
) -> tuple[Ints, Ints, Floats]: ...
