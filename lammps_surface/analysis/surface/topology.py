"""How the nodes of a mesh appear to its user: as vertices, and as values of the frame's atoms."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats, Ints, dots, sparse_zeros, sum_by
from ...core.frame import Frame
from ...parallel.pieces import unique_rows
from ..regions.regions import Regions


class MeshTopology:
    """All of a mesh that smoothing leaves alone. The nodes' atoms are rows[half_edges.node_atom] of the frame."""

    def __init__(self, frame: Frame, rows: Ints | None, regions: Regions) -> None:
        self.regions, self.surfaces, self.half_edges = regions, regions.surfaces, regions.surfaces.half_edges
        half_edges = self.half_edges
        self.atom_count, self.cell, self.threads = len(frame), frame.cell, frame.threads
        self.node_row = half_edges.node_atom if rows is None else rows[half_edges.node_atom]
        self.node_type = frame.types[self.node_row]
        self.node_region = regions.number[self.surfaces.label[: half_edges.owned]]
        surfaces = self.surfaces
        self.triangles, self.vertex_node, shifts = number_vertices(surfaces.nodes, surfaces.shifts, surfaces.image)
        self.vertex_shift = shifts + regions.cavities.image[surfaces.label[self.vertex_node]]

        # An atom in a thin wall faces several regions. It reports the first of them, the largest void if there is one.
        order = np.argsort(
            np.where(self.node_region < 0, self.surfaces.count - self.node_region, self.node_region), kind="stable"
        )
        self.surface_rows, first = np.unique(self.node_row[order], return_index=True)
        self.reporting_node = order[first]
        self.surface_atoms = int(half_edges.communicator.sum(len(first)))

    def per_atom(self, values: np.ndarray) -> np.ndarray:
        """Values of the surface atoms, and zeros for the rest."""
        spread = sparse_zeros((self.atom_count, *values.shape[1:]), values.dtype)
        spread[self.surface_rows] = values
        return spread

    def sum_per_atom(self, node_values: Floats) -> Floats:
        atom = np.searchsorted(self.surface_rows, self.node_row)
        return self.per_atom(sum_by(atom, node_values, len(self.surface_rows)))

    def node_areas(self, positions: Floats) -> Floats:
        """A third of each triangle goes to each corner."""
        _, normals = self._ring_triangles(positions)
        return sum_by(self.half_edges.ring_owner, np.sqrt(dots(normals, normals)) / 6, self.half_edges.owned)

    def normals_and_curvatures(self, positions: Floats) -> tuple[Floats, Floats]:
        """The normal is the gradient of volume; mean curvature is the gradient of area along it, per twice the area."""
        half_edges = self.half_edges
        spokes, normals = self._ring_triangles(positions)
        sizes = np.sqrt(dots(normals, normals))
        pulls = np.cross(normals / sizes[:, None], spokes[half_edges.next_entry] - spokes) / 2
        sums = sum_by(half_edges.ring_owner, np.column_stack([normals, pulls, sizes / 6]), half_edges.owned)[
            self.reporting_node
        ]
        lengths = np.linalg.norm(sums[:, :3], axis=1, keepdims=True)
        # At the rim of a sheet the two sides cancel.
        directions = np.divide(sums[:, :3], lengths, out=np.zeros((len(sums), 3)), where=lengths > 1e-9 * sums[:, 6:])
        return self.per_atom(directions), self.per_atom(dots(sums[:, 3:6], directions) / (2 * sums[:, 6]))

    def _ring_triangles(self, positions: Floats) -> tuple[Floats, Floats]:
        spokes = self.half_edges.ring_vectors(positions)
        return spokes, np.cross(spokes, np.take(spokes, self.half_edges.next_entry, axis=0))


def number_vertices(nodes: Ints, shifts: Ints, image: Ints) -> tuple[Ints, Ints, Ints]:
    """Triangles of vertices, and each vertex's node and shift. A node has more vertices than one at a seam."""
    nodes, shifts, count = nodes.ravel(), shifts.reshape(-1, 3), len(image)
    moved = shifts - np.take(image, nodes, axis=0)
    seam = np.flatnonzero(moved[:, 0] | moved[:, 1] | moved[:, 2])
    extra, index = unique_rows(np.column_stack([nodes[seam], shifts[seam]]))
    corners, used = nodes.astype(np.int64), np.zeros(count + len(extra), bool)
    corners[seam] = count + index
    used[corners] = True
    triangles = (np.cumsum(used) - 1)[corners].reshape(-1, 3)
    return triangles, np.concatenate([np.arange(count), extra[:, 0]])[used], np.concatenate([image, extra[:, 1:]])[used]
