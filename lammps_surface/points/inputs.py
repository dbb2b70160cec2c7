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


def normalized(cloud: Floats) -> tuple[Floats, float, float]:
    """The points, centered and scaled to reach 1; the length that became 1; and the round-off that they carry."""
    centered = cloud - (cloud.min(axis=0) + cloud.max(axis=0)) / 2
    unit = float(np.abs(centered).max()) or 1.0
    return centered / unit, unit, float(np.finfo(float).eps * max(np.abs(cloud).max() / unit, 1))


def spans_all_dimensions(cloud: Floats) -> bool:
    if len(cloud) <= cloud.shape[1]:
        return False
    points, _, round_off = normalized(cloud)
    return bool(np.linalg.matrix_rank(points - points[0], 100 * round_off * len(cloud) ** 0.5) == cloud.shape[1])


def require_full_dimension(cloud: Floats, function: str) -> None:
    if not spans_all_dimensions(cloud):
        flat = {2: "on one line", 3: "in one plane"}.get(cloud.shape[1], "in one hyperplane")
        raise InputError(f"{function} needs at least {cloud.shape[1] + 1} points that are not {flat}")
