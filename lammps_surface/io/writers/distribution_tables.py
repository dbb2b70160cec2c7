"""The table of a size distribution."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats
from .tables import Row

DISTRIBUTION_COLUMNS = ("diameter", "cumulative_fraction", "density")


def distribution_rows(diameters: Floats, cumulative_fraction: Floats) -> list[Row]:
    """A row's density is the fraction per unit of diameter from there to the next row; the last has 0."""
    density = np.zeros(len(diameters))
    density[:-1] = np.maximum(-np.diff(cumulative_fraction), 0) / np.diff(diameters)
    columns = diameters.tolist(), cumulative_fraction.tolist(), density.tolist()
    return [dict(zip(DISTRIBUTION_COLUMNS, row, strict=True)) for row in zip(*columns, strict=True)]
