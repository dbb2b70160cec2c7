"""Atoms at one place, such as a core and its shell before a run. The largest stands for them, then the lowest ID."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError

# Takes in all that the kernels call coincident: closer than 1e-9 along every axis, in their unit.
_NEAR = 2e-9
# A nucleus and its electrons are three. Many more are positions that were never set.
_MOST_AT_ONE_PLACE = 8


def stand_ins(points: Floats, radii: Floats, ids: Ints) -> Ints:
    """For each point, the row of the one that stands for it, which is mostly its own. Does not communicate."""
    from scipy.spatial import KDTree

    _, first, counts = np.unique(points, axis=0, return_index=True, return_counts=True)
    if counts.max(initial=0) > _MOST_AT_ONE_PLACE:
        raise InputError(
            f"{counts.max()} atoms, among them atom {ids[first[np.argmax(counts)]]}, are coincident; "
            "remove the copies (in LAMMPS: delete_atoms overlap)"
        )
    order = np.lexsort((ids, -radii))
    pairs = KDTree(points[order]).query_pairs(_NEAR, output_type="ndarray")
    best = np.arange(len(points))
    np.minimum.at(best, pairs[:, 1], pairs[:, 0])
    rows = np.empty(len(points), np.int64)
    rows[order] = order[best]
    return rows
