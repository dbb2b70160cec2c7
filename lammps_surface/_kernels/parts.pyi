from ..core.arrays import Floats, Ints

def split_into_parts(
    home: Ints, margin: Ints, points: Floats, reach: float, largest: int = 0
) -> list[tuple[Ints, Ints]]: ...
