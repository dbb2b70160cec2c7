from ..core.arrays import Floats, Ints

LEDGER_COLUMNS: tuple[str, ...]

def measure_cells(
    points: Floats,
    radii: Floats,
    owned: int,
    largest_radius: float,
    probe: float,
    node_atom: Ints,
    ring_start: Ints,
    ring_atom: Ints,
    low_facets: Ints,
    nudges: Floats,
    gap_spans: Ints,
    gaps: Floats,
) -> tuple[Floats, Floats, Ints, Floats]: ...
