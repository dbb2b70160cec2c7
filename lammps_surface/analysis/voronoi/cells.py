"""Radical (Voronoi) cells, and their shapes once short edges are contracted."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core.arrays import Bools, Floats, Ints, as_mask, whole_number
from ...core.checks import checked
from ...core.communicator import Communicator
from ...core.frame import Frame
from ..defaults.lengths import default_reach
from ..structure.atom_classes import OTHER
from .tessellation import Contraction, Patterns, PlainCells, Tessellation, checked_reach


@dataclass(frozen=True, eq=False, repr=False)
class CellFaces:
    """Entries start[i]:start[i + 1] are the faces of row i's cell, in order of the neighbor's ID.

    Attributes:
        vector: From the atom to the neighbor behind the face.
    """

    start: Ints
    neighbor_id: Ints
    area: Floats
    edge_count: Ints
    vector: Floats


@dataclass(frozen=True, eq=False, repr=False)
class VoronoiCells:
    """Per-atom arrays follow the frame's rows, with zeros where there is no closed cell. Totals are over all ranks.

    Attributes:
        is_open: The cell has a corner farther than `reach` from its atom, as at a free surface.
        face_count: Faces before contraction. Those of no area do not count.
        voronoi_index: Columns count those faces that have 3, 4, ... 11, and 12 or more edges.
        shape: 1 fcc, 2 hcp, 3 bcc, 4 icosahedral, 5 other or open, and the user's patterns from 6 on.
        signatures: F, V and E of the contracted cell, each laid out as the index is; no rows without contraction.
        pattern_cells: The number of cells of each of the user's patterns.
        faces: Every face, if they were asked for.
    """

    voronoi_volume: Floats
    is_open: Bools
    face_count: Ints
    voronoi_index: Ints
    shape: Ints
    signatures: Ints
    fcc_cells: int
    hcp_cells: int
    bcc_cells: int
    icosahedral_cells: int
    other_cells: int
    open_cells: int
    pattern_cells: dict[str, int]
    total_voronoi_volume: float
    reach: float
    faces: CellFaces | None
    _communicator: Communicator = field(repr=False)

    @property
    def communicator(self) -> Communicator:
        return self._communicator

    @checked
    def commonest_indices(self, count: int = 10) -> list[tuple[tuple[int, ...], int]]:
        """Voronoi indices (n3, n4, n5, n6, ...) and how many cells have each, commonest first. Collective."""
        count = whole_number(count, "count")
        indices, cells = np.unique(self.voronoi_index[self.face_count > 0], axis=0, return_counts=True)
        tally: Counter[tuple[int, ...]] = Counter()
        for part in self._communicator.allgather(dict(zip(map(tuple, indices.tolist()), cells.tolist(), strict=True))):
            tally.update(part)
        ranked = sorted(tally.items(), key=lambda entry: (-entry[1], entry[0]))[:count]
        return [(index[: max(4, 1 + int(np.flatnonzero(index)[-1]))], number) for index, number in ranked]

    def __repr__(self) -> str:
        return (
            f"<VoronoiCells: {self.fcc_cells} fcc, {self.hcp_cells} hcp, {self.bcc_cells} bcc, "
            f"{self.icosahedral_cells} icosahedral, {self.other_cells} other, of which {self.open_cells} open>"
        )


@checked
def voronoi(
    frame: Frame,
    *,
    centers: ArrayLike | None = None,
    neighbors: ArrayLike | None = None,
    contract: bool = True,
    x: float = 0.3,
    y: float = 0.5,
    patterns: Patterns | None = None,
    reach: float | None = None,
    faces: bool = False,
) -> VoronoiCells:
    """The radical cell of every atom, for the frame's radii.

    Args:
        centers: A boolean mask of the atoms whose cells are wanted; by default, the `neighbors`.
        neighbors: A boolean mask of the atoms that bound the cells; by default, all. Cells may overlap if it
            leaves out some centers.
        contract: False saves the time of contraction, and leaves every shape "other".
        x: Edges shorter than this share of the cell's mean edge are always contracted.
        y: Edges up to this share are contracted, shortest first, until the cell is recognized.
        patterns: More shapes to recognize, as {name: (F, V, E)}.
        reach: A cell with a corner farther than this from its atom is open. By default, 1.4 times the usual distance
            to an atom's 16th neighbor, and more where some spheres are larger than most.
        faces: Also list every face.
    """
    contraction, reach = Contraction.checked(x, y, patterns), checked_reach(reach)
    with frame.communicator.shared_errors():
        bounding = np.ones(len(frame), bool) if neighbors is None else as_mask(neighbors, "neighbors", len(frame))
        wanted = bounding if centers is None else as_mask(centers, "centers", len(frame))
    some_left_out, overlap = frame.communicator.max([int(not bounding.all()), int(np.any(wanted & ~bounding))])
    rows = np.flatnonzero(bounding | wanted) if some_left_out else None
    part, chosen = (frame, slice(None)) if rows is None else (frame.take(rows), rows)
    reach = default_reach(frame.select(bounding) if overlap else part) if reach is None else reach
    tessellation = Tessellation(part, reach)
    plain = tessellation.radii_are_equal and not some_left_out
    cells = tessellation.measure(
        wanted[chosen], contraction if contract else None, bool(faces), bounding[chosen] if overlap else None, plain
    )
    if plain:
        frame.cache.put(PlainCells(cells["volume"], cells["area"], cells["extent"], tessellation.scale))

    def spread(values: NDArray[Any]) -> NDArray[Any]:
        if rows is None:
            return values
        whole = np.zeros((len(frame), *values.shape[1:]), values.dtype)
        whole[rows] = values
        return whole

    volume = spread(cells["volume"] / tessellation.scale**3)
    is_open = spread(cells["is_open"])
    index = spread(cells["index"])
    numbers = np.array([*range(1, OTHER), *range(OTHER + 1, OTHER + 1 + len(contraction.patterns)), OTHER], np.int32)
    shape = (spread(numbers[cells["pattern"]]) if contract else np.int32(OTHER)) * wanted
    counts = frame.communicator.sum(np.append(np.bincount(shape, minlength=len(numbers) + 1)[1:], is_open.sum()))
    fcc, hcp, bcc, icosahedral, other, *added, unclosed = map(int, counts)
    return VoronoiCells(
        volume,
        is_open,
        np.einsum("ij->i", index).astype(np.int32),
        index,
        shape,
        spread(cells["signature"]) if contract else cells["signature"],
        *(fcc, hcp, bcc, icosahedral, other, unclosed),
        dict(zip(contraction.patterns, added, strict=True)),
        float(frame.communicator.sum(volume.sum())),
        reach,
        _list_faces(tessellation, cells, rows, len(frame)) if faces else None,
        frame.communicator,
    )


def _list_faces(tessellation: Tessellation, cells: dict[str, Any], rows: Ints | None, atom_count: int) -> CellFaces:
    own, others, edges = cells["faces"].T
    points, scale = tessellation.halo.points, tessellation.scale
    ids, vectors = tessellation.ids_of(others), (points[others] - points[own]) / scale
    order = np.lexsort((*vectors.T[::-1], ids, own))
    start = np.concatenate([[0], np.cumsum(np.bincount(own if rows is None else rows[own], minlength=atom_count))])
    return CellFaces(
        start, ids[order], np.maximum(cells["face_areas"][order], 0) / scale**2, edges[order], vectors[order]
    )
