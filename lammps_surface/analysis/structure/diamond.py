"""Cubic and hexagonal diamond, whatever the atoms' types, and so zincblende and wurtzite too."""

from __future__ import annotations

import numpy as np

from ..._kernels.diamond import fill_arms, identify_diamond
from ...core.arrays import Ints
from ...parallel.threads import row_ranges, run_jobs
from ..neighbors.tables import NeighborTable

CUBIC_DIAMOND, HEXAGONAL_DIAMOND = 6, 7


class Tetrahedra:
    """`nearest` has the halo rows of each atom's four nearest bonded neighbors, and `arms` the vectors, ghosts' too."""

    def __init__(self, near: NeighborTable) -> None:
        halo, self._threads = near.halo, near.threads
        self._jobs = row_ranges(halo.owned)
        self.nearest, self.arms = np.empty((halo.owned, 4), np.int32), np.empty((len(halo.points), 4, 3), np.float32)
        run_jobs(self._threads, fill_arms, self._jobs, halo.points, near.table, near.count, self.nearest, self.arms)
        self.arms[halo.owned :] = halo.fetch(self.arms)

    def identify(self, structure: Ints) -> None:
        """Gives the atoms of diamond lattices their numbers, in place of that for other atoms."""
        run_jobs(self._threads, identify_diamond, self._jobs, self.arms, self.nearest, structure)
