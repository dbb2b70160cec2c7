"""Finds grains from positions alone.

Seeds are connected crystalline atoms whose orientation hardly changes from one to the next, so they stop short of even
a low-angle boundary. Every other atom joins the nearest seed. Seeds that then touch are merged if they are aligned,
which mends the cuts that stacking faults, dislocations and noise have made.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._kernels.flood_fill import adopt_nearest, group_flagged, touching_labels
from ..._kernels.orientations import average_with_neighbors, orient_atoms, sum_orientations
from ...core.arrays import Floats, Ints
from ...core.communicator import Communicator
from ...core.frame import Frame
from ...parallel.pieces import unique_rows
from ..neighbors.cutoffs import Cutoff
from ..neighbors.tables import CutoffNeighbors
from ..regions.bodies import join_groups
from ..structure.bond_pairs import bond_pairs
from .crystals import BCC, HCP, ideal_bonds, misorientations, symmetries

# Degrees. Thermal noise stays below the first; a seed bends less than the second per bond, unless noise is larger.
_AVERAGED_WITHIN, _LEAST_BEND, _BEND_PER_NOISE = 10.0, 0.6, 2.0
_AVERAGINGS = 2


@dataclass(frozen=True)
class Segmentation:
    """`grain` numbers each atom's grain from 0, most atoms first, or is -1 where no crystal is within reach."""

    grain: Ints
    structures: Ints
    orientations: Floats
    crystalline_atoms: int


def segment(frame: Frame, cutoff: Cutoff | None, min_angle: float, min_core: int, split_twins: bool) -> Segmentation:
    pairs = bond_pairs(frame, cutoff)
    near, communicator = CutoffNeighbors.of(frame, pairs.cutoff), frame.communicator
    structure = np.where(pairs.structure <= BCC, pairs.structure, 0).astype(np.int32)
    orientations = orient_atoms(near.halo.points, near.table, near.count, structure, ideal_bonds(), symmetries())
    structure[~orientations.any(axis=1)] = 0
    in_seed = _steady_atoms(near, near.halo.extend(structure), orientations)

    roots = group_flagged(near.table, near.count, near.halo.extend(in_seed).view(np.uint8))
    seed, _, _, sizes = join_groups(frame, near.halo, roots, in_seed)
    count = int(np.sum(sizes >= min_core))
    seed[seed >= count] = -1
    structures, sums = _mean_orientations(communicator, seed, count, structure, orientations)
    label = _flood(near, seed)

    touching = unique_rows(touching_labels(near.table, near.count, near.halo.extend(label)))[0]
    touching = unique_rows(np.concatenate(communicator.allgather(touching)))[0]
    head = _merge(touching, structures, sums, min_angle, split_twins)
    heads, grain_of = np.unique(head, return_inverse=True)
    atoms = communicator.sum(np.bincount(grain_of[label[label >= 0]], minlength=len(heads)))
    order = np.argsort(-atoms, kind="stable")
    means = sums[heads[order]] / np.linalg.norm(sums[heads[order]], axis=1, keepdims=True)
    return Segmentation(
        np.append(np.argsort(order)[grain_of], -1)[label],
        structures[heads[order]],
        means,
        pairs.fcc_atoms + pairs.hcp_atoms + pairs.bcc_atoms,
    )


def _steady_atoms(near: CutoffNeighbors, structure: Ints, orientations: Floats) -> np.ndarray:
    averaged, least = orientations, np.cos(np.radians(_AVERAGED_WITHIN / 2))
    for _ in range(_AVERAGINGS + 1):
        averaged, agreement = average_with_neighbors(
            near.table, near.count, structure, near.halo.extend(averaged), symmetries(), least
        )
    bend = np.degrees(2 * np.arccos(np.minimum(agreement, 1)))
    # The median, from a histogram that the ranks can sum.
    counts = np.cumsum(near.communicator.sum(np.bincount((100 * bend[bend < 5]).astype(int), minlength=500)))
    return bend < max(_LEAST_BEND, _BEND_PER_NOISE * np.searchsorted(counts, counts[-1] / 2) / 100)


def _mean_orientations(
    communicator: Communicator, seed: Ints, count: int, structure: Ints, orientations: Floats
) -> tuple[Ints, Floats]:
    """Each seed's structure, and the sum of its atoms' quaternions."""
    present, rows = np.unique(seed, return_index=True)
    offers = np.column_stack([present, structure[rows], orientations[rows]])[present >= 0]
    offers = np.concatenate(communicator.allgather(offers))
    offers = offers[np.unique(offers[:, 0], return_index=True)[1]]
    structures, references = offers[:, 1].astype(np.int32), np.ascontiguousarray(offers[:, 2:])
    return structures, communicator.sum(sum_orientations(orientations, seed, structures, references, symmetries()))


def _flood(near: CutoffNeighbors, seed: Ints) -> Ints:
    """Each atom passes on the nearest seed atom that it has heard of, until none hears of a nearer."""
    halo, rows = near.halo, np.flatnonzero(seed < 0).astype(np.int32)
    label, to_seed = halo.extend(seed), np.zeros((len(halo.points), 3))
    while True:
        labels, vectors = adopt_nearest(halo.points, near.table, near.count, rows, label, to_seed)
        if not near.communicator.max(int(np.any(labels != label[rows]) or np.any(vectors != to_seed[rows]))):
            return label[: halo.owned]
        label[rows], to_seed[rows] = labels, vectors
        label[halo.owned :], to_seed[halo.owned :] = halo.fetch(label), halo.fetch(to_seed)


def _merge(touching: Ints, structures: Ints, sums: Floats, min_angle: float, split_twins: bool) -> Ints:
    """The first seed of each seed's grain. The best aligned merge first, and add their sums to that seed's."""
    head = np.arange(len(structures))
    pairs = touching[structures[touching[:, 0]] == structures[touching[:, 1]]]

    def angles(pairs: Ints, twinned: bool) -> Floats:
        return misorientations(sums[pairs[:, 0]], sums[pairs[:, 1]], structures[pairs[:, 0]], twinned)

    for twinned in [False] if split_twins else [False, True]:
        pairs = pairs[(structures[pairs[:, 0]] != HCP) | (not twinned)]
        # Twins of twins need not be twins, so those are judged before any is merged.
        apart = angles(head[pairs], twinned)
        for pair in head[pairs][apart < min_angle][np.argsort(apart[apart < min_angle], kind="stable")]:
            keep, drop = np.sort(head[pair])
            if keep != drop and (twinned or angles(np.array([[keep, drop]]), False)[0] < min_angle):
                head[head == drop] = keep
                if not twinned:
                    size, kind = np.linalg.norm(sums[[keep, drop]], axis=1), structures[[keep]]
                    units = sums[[keep, drop]] / size[:, None]
                    sums[keep] += (
                        size[1] * sum_orientations(units[1:], np.zeros(1, np.int32), kind, units[:1], symmetries())[0]
                    )
    return head
