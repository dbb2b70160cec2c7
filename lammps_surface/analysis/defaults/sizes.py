"""The default radius and probe."""

from __future__ import annotations

from ...core.arrays import positive_number
from ...core.errors import InputError
from ...core.frame import Frame, radius_range
from .sampling import lower_median, sampled_distances

# Small enough to fit in one vacancy of a close-packed crystal.
_PROBE_PER_RADIUS = 0.89
_LARGEST_PROBE_PER_RADIUS = 100
_SMALLEST_PROBE_PER_RADIUS = 1e-6
# Past the first shell of a hot crystal, and short of the second shell of fcc and hcp.
_FIRST_SHELL = 1.3
_SHELL_NEIGHBORS = 16


def default_probe(frame: Frame) -> float:
    return _PROBE_PER_RADIUS * radius_range(frame)[0]


def checked_probe(frame: Frame, probe: float | None) -> float:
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
    """Half the nearest-neighbor distance: the median length of first-shell bonds.

    The shortest bond of each atom would not do, since it shrinks with temperature.
    """
    if frame.atom_count == 1 and not frame.pbc.any():
        raise InputError("one atom has no neighbor to take a radius from; pass radii=")
    distances, limit = sampled_distances(frame, _SHELL_NEIGHBORS)
    if distances.size == 0:
        return limit
    return 0.5 * lower_median(distances[distances < _FIRST_SHELL * lower_median(distances[:, 0])])
