from ..core.arrays import Floats, Ints

def average_with_neighbors(
    table: Ints, count: Ints, structure: Ints, orientations: Floats, symmetries: Floats, least_agreement: float
) -> tuple[Floats, Floats]: ...
def sum_orientations(
    orientations: Floats, group: Ints, group_structure: Ints, references: Floats, symmetries: Floats
) -> Floats: ...
