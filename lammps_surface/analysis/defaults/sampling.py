"""The distances between a sample of atoms and their nearest neighbors, from which default lengths are taken.

The sample follows the atom IDs, so it does not depend on how the atoms are shared out.
"""

from __future__ import annotations

import math

import numpy as np

from ..._kernels.neighbor_tables import fill_nearest
from ...core.arrays import Floats, Ints, dots, scrambled
from ...core.errors import InputError
from ...core.frame import Frame
from ...parallel.halo import Halo

_SAMPLE = 2000
# In nearest-neighbor distances. Atoms farther off than this belong to another cluster.
_HORIZON = 10


def sampled_distances(frame: Frame, count: int) -> tuple[Floats, float]:
    """A row of distances for each sampled atom of every rank, and the median of the last, up to which all are right."""
    if not frame.pbc.any():
        count = min(count, frame.atom_count - 1)
    if frame.atom_count == 0 or count == 0:
        return np.empty((0, 1)), max(1.0, _finest_reach(frame))
    order = scrambled(frame.ids)
    sample = np.flatnonzero(order / 2.0**64 <= _SAMPLE / frame.atom_count)
    reach = _first_guess(frame, _in_dense_parts(frame, sample), count)
    while True:
        distances = np.concatenate(frame.communicator.allgather(_distances_within(frame, sample, count, reach)))
        limit = min(lower_median(distances[:, -1]), _HORIZON * lower_median(distances[:, 0])) * (1 + 1e-9)
        if limit == 0:
            # Most atoms are coincident. Any short length will do for the analysis to say which.
            return np.empty((0, 1)), reach / (2 * _HORIZON)
        if limit < reach:
            return distances, limit / (1 + 1e-9)
        reach *= 1.5


def _in_dense_parts(frame: Frame, sample: Ints) -> Ints:
    """Three rows. From an atom of the vapour around a particle, the first search would take in all of the particle."""
    rows = sample[:: 1 + len(sample) // 100]
    gaps = np.linalg.norm(frame.positions[rows, None] - frame.positions[rows], axis=2)
    return rows[np.argsort(np.where(gaps > 0, gaps, np.inf).min(axis=1, initial=np.inf))[:3]]


def _finest_reach(frame: Frame) -> float:
    """A shorter one would ask for a grid that is too fine for the cell."""
    return 1e-7 * float(np.abs(frame.box.vectors).max() + np.abs(frame.origin).max() * frame.pbc.any())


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
    box = frame.box
    guess = min(frame.communicator.min(guess), np.linalg.norm(box.vectors[box.pbc], axis=1).min(initial=math.inf))
    if guess == math.inf:
        # No rank holds two distinct atoms.
        corners = np.concatenate(frame.communicator.allgather(frame.positions[:1]))
        gaps = np.linalg.norm(corners - corners[0], axis=1)
        guess = gaps[gaps > 0].min() if gaps.any() else 1.0
    return max(float(guess), _finest_reach(frame))


def _distances_within(frame: Frame, sample: Ints, count: int, reach: float) -> Floats:
    scale = 2.0 ** -math.frexp(reach)[1]
    try:
        points = Halo(frame.communicator, frame.box, frame.positions, reach, scale).points
    except InputError as error:
        raise InputError(
            f"a default length needs the atoms within {reach:g} of each other, and so too many atoms or images of the "
            "cell; pass radii, cutoff or reach, or give a skewed cell by shorter vectors"
        ) from error
    # The sample goes first, as the points whose neighbors are wanted.
    for place, row in enumerate(sample):
        points[place], points[row] = points[row], points[place].copy()
    table, found = np.zeros((len(sample), count), np.int32), np.zeros(len(sample), np.int32)
    fill_nearest(points, reach * scale, table, found)
    distances = np.linalg.norm(points[table] - points[: len(sample), None], axis=2) / scale
    return np.where(np.arange(count) < found[:, None], distances, np.inf)


def lower_median(values: Floats) -> float:
    return float(np.sort(values)[(len(values) - 1) // 2])
