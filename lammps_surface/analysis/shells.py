"""Shells: the connected pieces of the mesh, joined across ranks and periodic faces, and their measures."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._kernels.components import join
from ..core.arrays import Bools, Floats, Ints, dots, sum_by
from .network import Network


@dataclass(frozen=True)
class ShellMeasures:
    """Sums over each shell, the same on every rank, and this rank's triangles."""

    area: Floats
    volume: Floats  # of solid behind it, so negative for a void; a wrapping shell's means something only in the total
    moment: Floats  # the first moment of that volume about the shell's anchor
    area_moment: Floats
    corners: Floats  # of this rank's triangles, from their shell's anchor
    normals: Floats  # twice their vector area


class Shells:
    """`label` is each node's shell and `image` the shift that puts that in one piece. `wraps` has a bit per axis."""

    def __init__(self, network: Network) -> None:
        self.network = network
        communicator, owned = network.communicator, network.owned
        label, image, wraps = join(len(network.positions), network.ring_owner, network.ring_node, network.ring_shift)
        # The first node of each piece is owned and has not been shifted.
        anchors = network.positions[np.unique(label, return_index=True)[1]]

        counts = communicator.allgather(len(wraps))
        label += sum(counts[: communicator.rank])
        mine = np.column_stack([label, image])
        theirs = network.mirror.fetch(mine)
        links = np.unique(np.column_stack([label[owned:], theirs[:, 0], image[owned:] - theirs[:, 1:]]), axis=0)
        links, wraps, anchors = map(np.concatenate, zip(*communicator.allgather((links, wraps, anchors)), strict=True))
        shell, piece_image, self.wraps = join(sum(counts), *map(np.ascontiguousarray, (*links.T[:2], links[:, 2:])))
        np.bitwise_or.at(self.wraps, shell, wraps)

        self.count = len(self.wraps)
        self.label = shell[label]
        # A shell that wraps has no one-piece form, so its nodes stay where their atoms are.
        self.image = (image + piece_image[label]) * (self.wraps[self.label] == 0)[:, None]
        self.anchors = anchors[np.unique(shell, return_index=True)[1]]
        self.nodes, self.shifts = network.triangles()
        self.triangle_shell = self.label[self.nodes[:, 0]]
        self.shifts += self.image[self.nodes[:, :1]]

        first_key = np.full(self.count, np.iinfo(np.int64).max)
        np.minimum.at(first_key, self.label, network.keys)
        self.first_key: Ints = communicator.min(first_key)

    def measure(self, positions: Floats) -> ShellMeasures:
        shell, lattice = self.triangle_shell, self.network.lattice
        corners = positions[self.nodes] - self.anchors[shell, None]
        shifted = np.flatnonzero(self.shifts.reshape(-1, 9).any(axis=1))
        corners[shifted] += lattice.translations(self.shifts[shifted])
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        areas, volumes = np.sqrt(dots(normals, normals)) / 2, dots(corners[:, 0], normals) / 6
        wrapping = np.flatnonzero(self.wraps[shell])
        volumes[wrapping] = lattice.signed_volume * _periodic_volumes(
            lattice.fractions(positions)[self.nodes[wrapping]], self.shifts[wrapping], self.network.in_order[wrapping]
        )
        total = corners[:, 0] + corners[:, 1] + corners[:, 2]
        columns = np.column_stack([areas, volumes, volumes[:, None] / 4 * total, areas[:, None] / 3 * total])
        sums = self.network.communicator.sum(sum_by(shell, columns, self.count))
        return ShellMeasures(sums[:, 0], sums[:, 1], sums[:, 2:5], sums[:, 5:8], corners, normals)


def _periodic_volumes(fractions: Floats, shifts: Ints, in_order: Bools) -> Floats:
    """Terms that sum to the volume behind a periodic surface, in cells, up to whole cells in a fully periodic frame.

    Slide every node straight to the cell's corner. A triangle sweeps a volume that needs no clipping at the faces,
    and ends with its corners on the lattice. There the volume form differs from an integer-valued one (the cup product
    of dx, dy and dz) by the coboundary of the cubic below, for corners taken in any order that translation preserves.
    """
    f1, f2 = fractions[:, 1] - fractions[:, 0], fractions[:, 2] - fractions[:, 0]
    centres = (fractions[:, 0] + fractions[:, 1] + fractions[:, 2]) / 3
    terms = dots(centres, np.cross(f1, f2)) / 6
    seam = np.flatnonzero(shifts.reshape(-1, 9).any(axis=1))
    f1, f2, n1, n2, forward = f1[seam], f2[seam], shifts[seam, 1], shifts[seam, 2], in_order[seam, None]
    terms[seam] += dots(centres[seam], np.cross(n1, n2) / 2 + (np.cross(n1, f2) + np.cross(f1, n2)) / 4)
    (ax, ay, az), (bx, by, bz) = np.where(forward, n1, n2).T, np.where(forward, n2 - n1, n1 - n2).T
    cubic = 2 * ax * (ay * bz - az * by) + bx * (ay * bz - az * by) - 3 * ax * by * bz
    terms[seam] += np.where(in_order[seam], cubic, -cubic) / 6
    return terms
