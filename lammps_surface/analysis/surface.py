"""The rolling-probe mesh of a frame."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..core.arrays import Bools, Floats, Ints, dots, frozen, sum_by
from ..core.frame import Frame
from .network import Network
from .rolling import Rolling
from .shells import ShellMeasures, Shells
from .smoothing import smooth_network
from .voids import OPEN_SPACE, Cavities, Void


@dataclass(frozen=True, eq=False, repr=False)
class SurfaceMesh:
    """Closed, oriented surfaces through the centres of the atoms that a probe can rest on.

    On a distributed frame the triangles and per-atom arrays are this rank's; all else is the same on every rank.

    Attributes:
        vertices: Corners of the triangles. An atom has one for each surface that it is on, and one for each periodic
            image that a triangle needs. A closed surface is in one piece, centred within the cell.
        triangles: Rows of three vertices, anticlockwise seen from the empty side.
        vertex_ids: The atom ID of each vertex.
        triangle_regions: The region that each triangle faces.
        is_surface: For each atom, whether it is a corner of a facet.
        region: For each atom, 0 if it is on no surface, k if it lines voids[k - 1], and negative if it only faces
            open space.
        facet_area: For each atom, a third of the area of its facets.
        solid_volume: The volume that the facets enclose.
        voids: The closed cavities, largest first.
    """

    vertices: Floats
    triangles: Ints
    vertex_ids: Ints
    triangle_regions: Ints
    is_surface: Bools
    region: Ints
    facet_area: Floats
    area: float
    solid_volume: float
    surface_atoms: int
    voids: tuple[Void, ...]
    probe: float
    _topology: _Topology = field(kw_only=True)
    _positions: Floats = field(kw_only=True)

    @property
    def void_count(self) -> int:
        return len(self.voids)

    @property
    def void_volume(self) -> float:
        return float(sum(void.volume for void in self.voids))

    def smoothed(self, sweeps: int = 10, omega: float = 1.0, *, method: str = "edge") -> SurfaceMesh:
        """A smoother mesh with the same triangles, in which every surface encloses the same volume.

        Args:
            sweeps: How many times to relax every edge or node.
            omega: The fraction of each relaxation to apply, above 0 and at most 1.
            method: "edge" flattens the surface; "node" only evens out the vertices along it.
        """
        shells = self._topology.shells
        positions = smooth_network(shells.network, self._positions, sweeps, omega, method)
        return self._topology.mesh(positions, shells.measure(positions))

    def __repr__(self) -> str:
        return (
            f"<SurfaceMesh: area {self.area:g}, solid_volume {self.solid_volume:g}, "
            f"{self.surface_atoms} surface atoms, {self.void_count} voids of volume {self.void_volume:g}>"
        )


def surface_mesh(frame: Frame, probe: float | None = None) -> SurfaceMesh:
    """Mesh every surface and void of a frame. The probe's radius defaults to 0.89 of the smallest atom's."""
    rolling = Rolling.of(frame, probe)
    shells = Shells(Network(frame, rolling))
    measures = shells.measure(shells.network.positions)
    filled = shells.count == 0 and bool(frame.pbc.all()) and rolling.fills_space()
    return _Topology(shells, measures, rolling.given_probe, filled).mesh(shells.network.positions, measures)


class _Topology:
    """All of a mesh that smoothing leaves alone."""

    def __init__(self, shells: Shells, measures: ShellMeasures, probe: float, filled: bool) -> None:
        self.shells, self.probe, self.filled = shells, probe, filled
        self.cavities = Cavities(shells, measures)
        network = shells.network
        self._number_vertices()

        # An atom in a thin wall faces two regions. It reports the largest void among them.
        node_region = self.cavities.region[shells.label[: network.owned]]
        order = np.argsort(np.where(node_region == OPEN_SPACE, shells.count + 1, node_region))
        atoms, first = np.unique(network.node_atom[order], return_index=True)
        self.region = np.zeros(network.atom_count, np.int32)
        self.region[atoms] = node_region[order[first]]
        self.is_surface = self.region != 0
        self.surface_atoms = int(network.communicator.sum(len(atoms)))

    def mesh(self, positions: Floats, measures: ShellMeasures) -> SurfaceMesh:
        network = self.shells.network
        spokes = network.ring_vectors(positions)
        normals = np.cross(spokes, spokes[network.following])
        facet_area = sum_by(
            network.node_atom[network.ring_owner], np.sqrt(dots(normals, normals)) / 6, network.atom_count
        )
        return SurfaceMesh(
            vertices=positions[self.vertex_node] + network.lattice.translations(self.vertex_shift),
            triangles=frozen(self.triangles),
            vertex_ids=network.ids[self.vertex_node],
            triangle_regions=self.cavities.region[self.shells.triangle_shell],
            is_surface=frozen(self.is_surface),
            region=frozen(self.region),
            facet_area=facet_area,
            area=float(measures.area.sum()),
            solid_volume=self._solid_volume(measures),
            surface_atoms=self.surface_atoms,
            voids=self.cavities.voids(measures),
            probe=self.probe,
            _topology=self,
            _positions=positions,
        )

    def _number_vertices(self) -> None:
        """A vertex is a node in its own image or, at the seams of a wrapping shell, in another."""
        shells, count = self.shells, len(self.shells.label)
        nodes, shifts = shells.nodes.ravel(), shells.shifts.reshape(-1, 3)
        seam = np.flatnonzero((shifts != shells.image[nodes]).any(axis=1))
        extra, index = np.unique(np.column_stack([nodes[seam], shifts[seam]]), axis=0, return_inverse=True)
        corners = nodes.astype(np.int64)
        corners[seam] = count + index.ravel()
        used = np.zeros(count + len(extra), bool)
        used[corners] = True
        self.triangles = (np.cumsum(used) - 1)[corners].reshape(-1, 3)
        self.vertex_node = np.concatenate([np.arange(count), extra[:, 0]])[used]
        self.vertex_shift = np.concatenate([shells.image, extra[:, 1:]])[used]
        self.vertex_shift += self.cavities.image[shells.label[self.vertex_node]].astype(np.int32)

    def _solid_volume(self, measures: ShellMeasures) -> float:
        lattice = self.shells.network.lattice
        volume, cell = float(measures.volume.sum()), abs(lattice.signed_volume)
        if self.filled:
            return cell
        if lattice.pbc.all():
            # The facets fix the volume up to whole cells. Bare sheets must come out as nothing, not as a full cell.
            noise = 1e-11 * (np.sum(measures.area**1.5) + cell * self.shells.wraps.any())
            volume -= cell * float(np.floor((volume + noise) / cell))
        return max(volume, 0.0)
