"""Radii and probes: checking those given, and choosing those left out."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Ints, as_floats, positive_number
from .errors import InputError
from .sampling import lower_median, sampled_distances

if TYPE_CHECKING:
    from .frame import Frame

Radii: TypeAlias = "float | Mapping[int, float] | ArrayLike"

# Small enough to fit in one vacancy of a close-packed crystal.
_PROBE_PER_RADIUS = 0.89
_LARGEST_PROBE_PER_RADIUS = 100
_SMALLEST_PROBE_PER_RADIUS = 1e-6
# Past the first shell of a hot crystal, and short of the second shell of fcc and hcp.
_FIRST_SHELL = 1.3
_SHELL_NEIGHBOURS = 16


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


def radius_range(frame: Frame) -> tuple[float, float]:
    """The smallest and largest radius on any rank."""
    radii = frame.radii[:1] if frame.radii.strides == (0,) else frame.radii
    least, most = frame.communicator.max([-radii.min(initial=np.inf), radii.max(initial=0)])
    return (-float(least), float(most)) if most else (1.0, 1.0)


def default_probe(frame: Frame) -> float:
    return _PROBE_PER_RADIUS * radius_range(frame)[0]


def checked_probe(frame: Frame, probe: float | None) -> float:
    given = frame.communicator.allgather(repr(probe))
    if any(other != given[0] for other in given):
        raise InputError(f"every rank must pass the same probe, not {sorted(set(given))}")
    if probe is None:
        return default_probe(frame)
    probe, (smallest, largest) = positive_number(probe, "probe"), radius_range(frame)
    if frame.atom_count and probe > _LARGEST_PROBE_PER_RADIUS * largest:
        raise InputError(
            f"probe={probe:g} is more than {_LARGEST_PROBE_PER_RADIUS} times the largest radius, {largest:g}; "
            "is it in the same unit?"
        )
    if frame.atom_count and probe < _SMALLEST_PROBE_PER_RADIUS * smallest:
        raise InputError(
            f"probe={probe:g} is less than {_SMALLEST_PROBE_PER_RADIUS:g} of the smallest radius, {smallest:g}; "
            "is it in the same unit?"
        )
    return probe


def default_radius(frame: Frame) -> float:
    """Half the nearest-neighbour distance: the median length of first-shell bonds.

    The shortest bond of each atom would not do, since it shrinks with temperature.
    """
    if frame.atom_count == 1 and not frame.pbc.any():
        raise InputError("one atom has no neighbour to take a radius from; pass radii=")
    distances, limit = sampled_distances(frame, _SHELL_NEIGHBOURS)
    if distances.size == 0:
        return limit
    return 0.5 * lower_median(distances[distances < _FIRST_SHELL * lower_median(distances[:, 0])])
