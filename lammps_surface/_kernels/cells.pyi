from typing import Any

from ..core.arrays import Floats, Ints

WIDTH: int

def search_distance(reach: float, largest_radius: float) -> float: ...

class Tessellator:
    def __init__(
        self, points: Floats, radii: Floats, owned: int, largest_radius: float, reach: float, exact: bool
    ) -> None: ...
    def measure(
        self, is_centre: Ints, bounds: Ints, patterns: Ints, x: float, y: float, faces: bool
    ) -> dict[str, Any]: ...
    def tetrahedra(self, is_closed: Ints) -> tuple[Ints, Floats]: ...
