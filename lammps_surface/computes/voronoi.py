from __future__ import annotations

from ..analysis.voronoi.cells import voronoi
from ..analysis.voronoi.tessellation import Contraction, Patterns, checked_reach
from ..core.arrays import flag
from ..core.errors import InputError
from ..core.frame import Frame
from .bond_pairs import STRUCTURES
from .compute import Compute, Flag, Sample, Values
from .driver import Group

_INDEX_EDGES = range(3, 9)


class Voronoi(Compute):
    """Radical cells and their shapes.

    `centers` and `neighbors` are a deck's groups, or a file's types. `index=True` adds the Voronoi index as fields.
    The other arguments are those of `ls.voronoi`.
    """

    flags = (Flag("reach", "length", "how far a closed cell of --voronoi may reach"),)
    in_order = False
    goes_first = True

    def __init__(
        self,
        *,
        centers: str | None = None,
        neighbors: str | None = None,
        contract: bool = True,
        x: float = 0.3,
        y: float = 0.5,
        patterns: Patterns | None = None,
        reach: float | None = None,
        index: bool = False,
    ) -> None:
        for name, group in (("centers", centers), ("neighbors", neighbors)):
            if not isinstance(group, str | None):
                raise InputError(f"{name} must be the ID of a LAMMPS group, not {group!r}")
        self.inputs = tuple(None if group is None else Group(group) for group in (centers, neighbors))
        self._contract, self._contraction = flag(contract, "contract"), Contraction.checked(x, y, patterns)
        self.lengths = {"reach": checked_reach(reach)}
        self._index = {f"voronoi_index_{edges}": edges - 3 for edges in _INDEX_EDGES if flag(index, "index")}
        shapes = [f"{name}_cells" for name in (*STRUCTURES, *self._contraction.patterns) if contract]
        whole_numbers = ["is_open", "face_count", *(["shape"] if contract else []), *self._index]
        self.per_atom = {"voronoi_volume": float, **dict.fromkeys(whole_numbers, int)}
        self.totals = (*shapes, "open_cells", "total_voronoi_volume")

    def frame_for_defaults(self, sample: Sample) -> Frame:
        neighbors = self.inputs[1]
        return sample.frame if neighbors is None else sample.frame.select(sample.read(neighbors))

    def measure(self, sample: Sample) -> Values:
        centers, neighbors = (None if group is None else sample.read(group) for group in self.inputs)
        if sample.mask is not None:
            centers = sample.mask & next((group for group in (centers, neighbors) if group is not None), True)
        options = {"contract": self._contract, "reach": self.length(sample, "reach"), **vars(self._contraction)}
        cells = voronoi(sample.frame, centers=centers, neighbors=neighbors, **options)
        index = {field: cells.voronoi_index[:, column] for field, column in self._index.items()}
        return self.fields_of(cells, **index, **{f"{name}_cells": n for name, n in cells.pattern_cells.items()})
