"""Turns the radii that a user gives into one for each atom."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Ints, as_floats, positive_number
from .errors import InputError

Radii: TypeAlias = "float | Mapping[int, float] | ArrayLike"


def radius_per_atom(radii: Any, types: Ints, ids: Ints, copy: bool) -> Floats:
    """Does not communicate. One radius for all takes no memory."""
    if isinstance(radii, Mapping):
        return _radius_by_type(radii, types, ids)
    if isinstance(radii, str) or np.isscalar(radii) or getattr(radii, "ndim", 1) == 0:
        return np.broadcast_to(positive_number(radii, "radii"), len(ids))
    values = as_floats(radii, "radii", copy)
    if values.shape != ids.shape:
        raise InputError(
            f"radii must be a number, a {{type: radius}} mapping or one value for each of the {len(ids)} atoms, "
            f"not an array of shape {values.shape}"
        )
    valid = (values > 0) & (values < np.inf)
    if not valid.all():
        row = np.argmin(valid)
        raise InputError(f"atom {ids[row]} has radius {values[row]}; radii must be positive and finite")
    return values


def _radius_by_type(radii: Mapping[Any, Any], types: Ints, ids: Ints) -> Floats:
    values = np.zeros(len(types))
    for kind, radius in radii.items():
        if not isinstance(kind, int | np.integer):
            raise InputError(f"the keys of radii must be atom types, which are whole numbers, not {kind!r}")
        values[types == kind] = positive_number(radius, f"the radius of type {kind}")
    if not values.all():
        row = np.argmin(values)
        raise InputError(f"type {types[row]} (atom {ids[row]}) has no radius; add it to radii={dict(radii)}")
    return values
