"""The diameters at which a size distribution is given."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, as_floats, frozen
from ...core.checks import require_agreement
from ...core.communicator import Communicator
from ...core.errors import InputError

_LEAST_STEPS = 10


def round_diameters(largest: float) -> Floats:
    """From 0 to past the largest, in 10 to 25 steps of 1, 2 or 5 times a power of ten."""
    if largest <= 0:
        return np.zeros(1)
    # Round-off, which differs with the ranks, must not choose the steps for a lattice's round diameter.
    largest *= 1 + 1e-6
    power = 10.0 ** math.floor(math.log10(largest / _LEAST_STEPS))
    step = max(factor * power for factor in (1, 2, 5) if factor == 1 or factor * power * _LEAST_STEPS <= largest)
    return step * np.arange(int(largest / step) + 2, dtype=np.float64)


def checked_diameters(diameters: ArrayLike | None, communicator: Communicator) -> Floats | None:
    if diameters is None:
        return None
    with communicator.shared_errors():
        values = as_floats(diameters, "diameters")
        if values.ndim != 1 or not np.all((values >= 0) & (values < np.inf)) or np.any(np.diff(values) <= 0):
            raise InputError(f"diameters must be an ascending list of finite lengths from 0 on, not {diameters!r:.80}")
    require_agreement(communicator, diameters=values.tolist())
    return frozen(values)
