"""Default lengths for cells and bonds."""

from __future__ import annotations

import numpy as np

from ...core.frame import Frame
from .sampling import lower_median, sampled_distances

# Enough to show the first minimum of any radial distribution, and the rise behind it.
_DISTRIBUTION_NEIGHBORS = 48
# In nearest-neighbor distances. It merges the first two shells of bcc, 0.155 apart, and keeps those of fcc apart.
_BLUR = 0.09
# In nearest-neighbor distances, for a gas or a lone molecule.
_WITHOUT_MINIMUM = 1.35
# Past the second shell of both fcc and bcc, so that the length varies little with the structure.
_REACH_NEIGHBORS = 16
# Takes in the holes of a silica glass and of random points, and a void of 50 atoms in a metal.
_REACH_PER_SHELL = 1.4


def default_reach(frame: Frame) -> float:
    """How far a closed cell may reach from its atom."""
    return _REACH_PER_SHELL * sampled_distances(frame, _REACH_NEIGHBORS)[1]


def default_cutoff(frame: Frame) -> float:
    """The first deep minimum of the blurred radial distribution function."""
    distances, limit = sampled_distances(frame, _DISTRIBUTION_NEIGHBORS)
    if distances.size == 0:
        return limit
    nearest = lower_median(distances[:, 0])
    # Bins are centered on multiples of the step, so that round-off cannot move a perfect shell between two.
    step, bins = 0.005, 600
    places = np.rint(distances[distances <= min(limit * (1 + 1e-9), 2.9 * nearest)] / nearest / step).astype(int)
    radii, weights = step * np.arange(bins), np.bincount(places, minlength=bins)
    blur = np.exp(-0.5 * ((radii[:, None] - radii) / _BLUR) ** 2)
    pairs, density = blur @ weights, blur @ (weights / np.maximum(radii, 0.5) ** 2)
    is_dip = (density <= np.roll(density, 1)) & (density < np.roll(density, -1)) & (radii > 1) & (radii < 1.9)
    is_dip &= density < 0.5 * np.maximum.accumulate(density)
    if not is_dip.any():
        return _WITHOUT_MINIMUM * nearest
    # g(r) shows the minimum best, but the fewest pairs are in doubt at that of r**2 g(r), a little nearer.
    dip = int(np.argmax(is_dip))
    start = max(dip - round(_BLUR / step), 0)
    return nearest * float(radii[start + np.argmin(pairs[start : dip + 1])])
