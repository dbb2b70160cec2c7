"""Default lengths, from the distances between a sample of atoms and their nearest neighbours.

The sample follows the atom IDs, so the lengths do not depend on how the atoms are shared out.
"""

from __future__ import annotations

import math

import numpy as np

from .._kernels.pairs import fill_nearest
from ..core.arrays import Floats, Ints, dots, scrambled
from ..core.frame import Frame
from .surroundings import halo_within

_SAMPLE = 2000
# In nearest-neighbour distances. Atoms farther off than this belong to another cluster.
_HORIZON = 10
# Enough to show the first minimum of any radial distribution, and the rise behind it.
_DISTRIBUTION_NEIGHBOURS = 48
# In nearest-neighbour distances. It merges the first two shells of bcc, 0.155 apart, and keeps those of fcc apart.
_BLUR = 0.09
# In nearest-neighbour distances, for a gas or a lone molecule.
_WITHOUT_MINIMUM = 1.35
# Past the second shell of both fcc and bcc, so that the length varies little with the structure.
_REACH_NEIGHBOURS = 16
# Takes in the holes of a silica glass and of random points, and a void of 50 atoms in a metal.
_REACH_PER_SHELL = 1.4


def default_reach(frame: Frame) -> float:
    """How far a closed cell may reach from its atom."""
    return _REACH_PER_SHELL * _sampled_distances(frame, _REACH_NEIGHBOURS)[1]


def default_cutoff(frame: Frame) -> float:
    """The first deep minimum of the blurred radial distribution function."""
    distances, limit = _sampled_distances(frame, _DISTRIBUTION_NEIGHBOURS)
    if distances.size == 0:
        return limit
    nearest = _median(distances[:, 0])
    # Bins are centred on multiples of the step, so that round-off cannot move a perfect shell between two.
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


def _sampled_distances(frame: Frame, count: int) -> tuple[Floats, float]:
    """A row of distances for each sampled atom of every rank, and the median of the last, up to which all are right."""
    if not frame.pbc.any():
        count = min(count, frame.atom_count - 1)
    if frame.atom_count == 0 or count == 0:
        return np.empty((0, 1)), 1.0
    order = scrambled(frame.ids)
    sample = np.flatnonzero(order / 2.0**64 <= _SAMPLE / frame.atom_count)
    reach = _first_guess(frame, sample[:3], count)
    while True:
        distances = np.concatenate(frame.communicator.allgather(_distances_within(frame, sample, count, reach)))
        limit = min(_median(distances[:, -1]), _HORIZON * _median(distances[:, 0])) * (1 + 1e-9)
        if limit == 0:
            # Most atoms are coincident. Any short length will do for the analysis to say which.
            return np.empty((0, 1)), reach / (2 * _HORIZON)
        if limit < reach:
            return distances, limit / (1 + 1e-9)
        reach *= 1.5


def _first_guess(frame: Frame, rows: Ints, count: int) -> float:
    """A search distance that is not much too long. It affects only the time taken."""
    guess = math.inf
    for row in rows:
        gaps = frame.positions - frame.positions[row]
        squares = dots(gaps, gaps)
        squares = squares[squares > 0]
        if len(squares):
            last = np.partition(squares, count - 1)[count - 1] if len(squares) >= count else squares.max()
            guess = min(guess, 1.25 * math.sqrt(min(last, _HORIZON**2 * squares.min())))
    lattice = frame._lattice
    guess = min(
        frame.communicator.min(guess), np.linalg.norm(lattice.vectors[lattice.pbc], axis=1).min(initial=math.inf)
    )
    if guess == math.inf:
        # No rank holds two distinct atoms.
        corners = np.concatenate(frame.communicator.allgather(frame.positions[:1]))
        gaps = np.linalg.norm(corners - corners[0], axis=1)
        guess = gaps[gaps > 0].min() if gaps.any() else 1.0
    # One pair that nearly coincides must not ask for a grid that is too fine for the cell.
    return max(float(guess), 1e-6 * float(np.abs(lattice.vectors).max()))


def _distances_within(frame: Frame, sample: Ints, count: int, reach: float) -> Floats:
    scale = 2.0 ** -math.frexp(reach)[1]
    points = halo_within(frame, reach, scale, "the distance between atoms").points
    # The sample goes first, as the points whose neighbours are wanted.
    for place, row in enumerate(sample):
        points[place], points[row] = points[row], points[place].copy()
    table, found = np.zeros((len(sample), count), np.int32), np.zeros(len(sample), np.int32)
    fill_nearest(points, reach * scale, table, found)
    distances = np.linalg.norm(points[table] - points[: len(sample), None], axis=2) / scale
    return np.where(np.arange(count) < found[:, None], distances, np.inf)


def _median(values: Floats) -> float:
    return float(np.sort(values)[(len(values) - 1) // 2])
