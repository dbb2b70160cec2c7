"""The network of simplices that is dual to the contracted radical cells (Laskowski, Rybicki and Chybicki)."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from ...core.arrays import Floats, Ints, scrambled, sum_by, whole_number
from ...core.checks import checked
from ...core.communicator import Communicator
from ...core.errors import InputError
from ...core.frame import Frame
from ..defaults.lengths import default_reach
from .merging import Merging
from .tessellation import Contraction, Patterns, checked_reach
from .tetrahedra import shift_key

_SHARED_ATOMS = {"face": 3, "edge": 2, "vertex": 1}


@dataclass(frozen=True, eq=False, repr=False)
class SimplexClusters:
    """Clusters of simplices of one size. The totals are the same on every rank.

    Attributes:
        cluster_size: For each of this rank's simplices, the number in its cluster; 0 for those of other sizes.
        label: A number that the simplices of one cluster share; -1 for those of other sizes.
        count: The number of clusters, isolated simplices included.
        simplex_count, isolated, in_pairs, largest: Simplices in all, alone, in clusters of two, and in the largest.
    """

    cluster_size: Ints
    label: Ints
    count: int
    simplex_count: int
    isolated: int
    in_pairs: int
    largest: int

    def __repr__(self) -> str:
        return f"<SimplexClusters: {self.count} of {self.simplex_count} simplices, the largest of {self.largest}>"


@dataclass(frozen=True, eq=False, repr=False)
class SimplexNetwork:
    """Each simplex is on one rank. Its atoms are atom_id[start[k]:start[k + 1]], in ascending order.

    Attributes:
        size: The number of atoms in each simplex: 4 for a tetrahedron, 6 for an octahedron.
        center: The mean of their positions.
        tetrahedricity: Zero for a regular tetrahedron; NaN for a simplex of more than four atoms.
        contracted_face_count: For each row of the frame, its cell's faces in this network; 0 for an open cell.
        size_counts: The number of simplices of each size, on all ranks.
        face_counts: The number of closed cells with each number of faces, on all ranks.
    """

    size: Ints
    start: Ints
    atom_id: Ints
    center: Floats
    tetrahedricity: Floats
    contracted_face_count: Ints
    size_counts: dict[int, int]
    face_counts: dict[int, int]
    reach: float
    _merging: Merging = field(repr=False)
    _roots: Ints = field(repr=False)

    @property
    def communicator(self) -> Communicator:
        return self._merging.tetrahedra.numbering.communicator

    @checked
    def clusters(self, size: int, joined_by: str = "face") -> SimplexClusters:
        """The clusters of simplices of `size` atoms that share a "face", an "edge" or a "vertex". Collective."""
        merging, numbering = self._merging, self._merging.tetrahedra.numbering
        communicator, size = self.communicator, whole_number(size, "size", 4)
        if joined_by not in _SHARED_ATOMS:
            raise InputError(f"joined_by must be 'face', 'edge' or 'vertex', not {joined_by!r}")
        selected = np.zeros(numbering.count, bool)
        selected[self._roots] = chosen = self.size == size
        parts = merging.tetrahedra.parts(
            _SHARED_ATOMS[joined_by], np.flatnonzero(numbering.look_up(selected, merging.label))
        )
        simplex, second = parts.gather(merging.label[parts.tetrahedron]), np.flatnonzero(parts.is_repeat)
        label = np.where(chosen, numbering.components(simplex[second - 1], simplex[second])[0][self._roots], -1)

        plan, cluster = numbering.plan_to(label[chosen])
        members, cluster_size = np.bincount(cluster), np.zeros(len(label), np.int64)
        cluster_size[chosen] = plan.reply(members[cluster])
        totals = [np.count_nonzero(members), len(cluster), np.sum(members == 1), 2 * np.sum(members == 2)]
        count, simplex_count, isolated, in_pairs = map(int, communicator.sum(totals))
        largest = int(communicator.max(members.max(initial=0)))
        return SimplexClusters(cluster_size, label, count, simplex_count, isolated, in_pairs, largest)

    def tables(self) -> str:
        """The shares of simplex sizes, of face-joined clusters and of face counts, as text. Collective."""
        lines = [f"Simplices: {sum(self.size_counts.values())}", *_share_rows("atoms", self.size_counts)]
        for size in (4, 6):
            found = self.clusters(size)
            shares = (
                100 * part / max(found.simplex_count, 1) for part in (found.isolated, found.in_pairs, found.largest)
            )
            lines += [f"Clusters of {size}-atom simplices: {found.count}", "  isolated  in pairs   largest"]
            lines += ["".join(f"{share:9.1f}%" for share in shares)]
        return "\n".join([*lines, f"Cells: {sum(self.face_counts.values())}", *_share_rows("faces", self.face_counts)])

    def __repr__(self) -> str:
        return f"<SimplexNetwork: size_counts {self.size_counts}>"


@checked
def simplices(
    frame: Frame, *, x: float = 0.3, y: float = 0.5, patterns: Patterns | None = None, reach: float | None = None
) -> SimplexNetwork:
    """The contracted dual network. The arguments are those of `voronoi`.

    It holds the simplices of which every face has an atom with a closed cell: in a bulk sample, all.
    """
    contraction, reach = Contraction.checked(x, y, patterns), checked_reach(reach)
    reach = default_reach(frame) if reach is None else reach
    merging = Merging(frame, reach, contraction)
    is_closed = merging.tetrahedra.is_closed[: len(frame)]

    simplex, ids, positions = _atoms_of_simplices(frame, merging)
    roots, place, size = np.unique(simplex, return_inverse=True, return_counts=True)
    start = np.concatenate([[0], np.cumsum(size)])
    center = sum_by(place, positions, len(roots)) / size[:, None]
    center -= frame.box.translations(frame.box.image_flags(center))
    tetrahedricity = np.full(len(roots), np.nan)
    tetrahedricity[size == 4] = _tetrahedricity(positions[start[:-1][size == 4, None] + np.arange(4)])
    faces = _count_faces(merging) * is_closed
    size_counts, face_counts = _tally(frame.communicator, size), _tally(frame.communicator, faces[is_closed])
    return SimplexNetwork(
        size, start, ids, center, tetrahedricity, faces, size_counts, face_counts, reach, merging, roots
    )


def _atoms_of_simplices(frame: Frame, merging: Merging) -> tuple[Ints, Ints, Floats]:
    """A row for each atom of each of this rank's simplices: its first tetrahedron, the atom's ID and its position."""
    tetrahedra, whole = merging.tetrahedra, np.flatnonzero(merging.is_whole)
    rows, image = tetrahedra.rows[whole], merging.image[whole]
    plan, simplex = tetrahedra.numbering.plan_to(merging.label[whole])
    simplex = np.repeat(simplex, 4)
    keys = plan.send(tetrahedra.image_key[rows] + shift_key(image)[:, None]).ravel()
    ids = plan.send(tetrahedra.ids[rows]).ravel()
    positions = plan.send(tetrahedra.positions[rows] + frame.box.translations(image)[:, None]).reshape(-1, 3)
    kept = np.unique(scrambled(keys) + simplex.astype(np.uint64), return_index=True)[1]
    kept = kept[np.lexsort((ids[kept], simplex[kept]))]
    return simplex[kept], ids[kept], positions[kept]


def _tetrahedricity(corners: Floats) -> Floats:
    """Medvedev and Naberukhin's measure. The 15 squared differences of six lengths sum to 36 times their variance."""
    lengths = np.stack([np.linalg.norm(corners[:, i] - corners[:, j], axis=1) for i, j in combinations(range(4), 2)])
    return 36 * lengths.var(axis=0) / (15 * lengths.mean(axis=0) ** 2)


def _count_faces(merging: Merging) -> Ints:
    """Two cells keep their face while three simplices or more lie around the line between their atoms."""
    tetrahedra = merging.tetrahedra
    edges = tetrahedra.parts(2)
    image = shift_key(merging.image)[edges.tetrahedron] + shift_key(tetrahedra.shift)[edges.rows[:, 0]]
    around = edges.gather(scrambled(scrambled(merging.label + 3)[edges.tetrahedron] + image))
    edge = np.cumsum(~edges.is_repeat) - 1
    simplex_count = np.bincount(edge[np.unique(around + edges.keys, return_index=True)[1]])
    ends = edges.gather(tetrahedra.atom_number[edges.rows])[~edges.is_repeat][simplex_count > 2]
    return np.bincount(tetrahedra.atoms.plan_to(ends.ravel())[1], minlength=tetrahedra.atoms.count)


def _tally(communicator: Communicator, values: Ints) -> dict[int, int]:
    counts = communicator.sum(np.bincount(values, minlength=int(communicator.max(values.max(initial=0))) + 1))
    return {value: int(count) for value, count in enumerate(counts) if count}


def _share_rows(heading: str, counts: dict[int, int]) -> list[str]:
    total = sum(counts.values())
    shares = "".join(f"{100 * count / total:6.1f}%" for count in counts.values())
    return [f"  {heading}" + "".join(f"{value:7d}" for value in counts), "  share" + shares]
