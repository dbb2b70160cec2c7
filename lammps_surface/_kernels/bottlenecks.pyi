from ..core.arrays import Floats, Ints

def shrink(
    ends: Ints, shifts: Ints, levels: Floats, is_kept: Ints
) -> tuple[tuple[Ints, Ints, Floats], Floats, Ints, Ints]: ...
