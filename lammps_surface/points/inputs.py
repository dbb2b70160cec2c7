"""The check that every set of points passes."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats, Ints, as_floats
from ..core.errors import InputError

# Squares of larger coordinates overflow.
FARTHEST = 1e150


def as_finite(values: ArrayLike, name: str) -> Floats:
    array = as_floats(values, name, copy=False)
    if not np.abs(array).max(initial=0) < FARTHEST:
        raise InputError(f"{name} must be finite, but holds {array.flat[np.argmin(np.abs(array) < FARTHEST)]}")
    return array


def checked_cloud(points: ArrayLike, least: int, most: int | None = None) -> Floats:
    cloud = as_finite(points, "points")
    if cloud.ndim != 2 or not least <= cloud.shape[1] <= (most or cloud.shape[1]):
        wanted = str(least) if least == most else f"{least} or more"
        raise InputError(f"points must be rows of {wanted} coordinates, not an array of shape {cloud.shape}")
    return cloud


def distinct_rows(cloud: Floats) -> Ints:
    """The first row of each point that occurs, in order."""
    return np.sort(np.unique(cloud, axis=0, return_index=True)[1])
