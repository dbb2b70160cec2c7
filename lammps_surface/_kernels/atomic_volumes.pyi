from ..core.arrays import Floats, Ints

ENTRY_COLUMNS: tuple[str, ...]
PART_COLUMNS: tuple[str, ...]
STATES: tuple[int, int]

class CellCutter:
    def __init__(
        self,
        points: Floats,
        radii: Floats,
        largest_radius: float,
        probe: float,
        fans: tuple[Ints, Ints, Ints],
        low_probes: tuple[Ints, Floats, Ints, Floats],
    ) -> None: ...
    def measure(
        self, home: Ints, margin: Ints, state: Ints, volume: Floats, flat_area: Floats, by_part: bool
    ) -> tuple[Ints, Floats, Ints]: ...
