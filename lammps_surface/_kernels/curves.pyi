from ..core.arrays import Floats

def sweep_curve(
    points: Floats, moved: Floats, closed: bool, size: int, omega: float, max_displacement: float, height_field: bool
) -> None: ...
