from ..core.arrays import Ints

def build_stars(
    triples: Ints, shifts: Ints, sides: Ints, owned: int
) -> tuple[Ints, Ints, Ints, Ints, Ints, Ints, Ints, Ints]: ...
