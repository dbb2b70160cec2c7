"""The walls of a mesh's regions, and which region a point is in."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..._kernels.rays import nearest_crossings
from ...core.arrays import Floats, Ints, dots, scrambled
from ...core.box import Box
from ...core.communicator import Communicator
from ..surface.mesh import SurfaceMesh

# A point of a triangle that is on none of its symmetry lines, so that a line through it misses a lattice's edges.
_OFF_CENTER = np.array([0.3183, 0.3679, 0.3138])
# About how many points stand for the space in a void.
_POINTS_PER_VOID = 24


@dataclass(frozen=True, eq=False)
class Walls:
    """This rank's triangles and the region that each faces: the little of a mesh that is worth keeping for later."""

    box: Box
    vertices: Floats
    vertex_ids: Ints
    triangles: Ints
    triangle_regions: Ints
    surface_atoms: int
    # For each void, its lining atoms, and a distance from its wall that is well inside it.
    linings: Ints
    depths: Floats

    @classmethod
    def of(cls, mesh: SurfaceMesh) -> Walls:
        linings = np.array([void.surface_atoms for void in mesh.voids], np.int64)
        # Half the radius of a ball, or three quarters of the width of a crack.
        depths = np.minimum([1.5 * void.volume / void.area for void in mesh.voids], mesh.probe)
        triangles = mesh.vertices, mesh.vertex_ids, mesh.triangles, mesh.triangle_regions
        return cls(mesh.topology.half_edges.box, *triangles, mesh.surface_atoms, linings, depths)

    def points_in(self, communicator: Communicator, voids: Ints) -> tuple[Floats, Ints]:
        """A sample of points just inside the walls of these voids, and the void of each, the same on every rank."""
        rows = np.flatnonzero(np.isin(self.triangle_regions, voids))
        draws = scrambled(scrambled(self.vertex_ids[self.triangles[rows]]).sum(axis=1)) / 2.0**64
        # A wall has about two triangles for each atom.
        rows = rows[2 * draws * self.linings[self.triangle_regions[rows] - 1] < _POINTS_PER_VOID]
        void = self.triangle_regions[rows].astype(np.int64)
        points = _in_front(self.vertices[self.triangles[rows]], self.depths[void - 1])
        return communicator.concatenate(points), communicator.concatenate(void)

    def regions_at(self, communicator: Communicator, points: Floats) -> Ints:
        """The region of each point, or 0 in the solid. Every rank passes the same points.

        The nearest triangle on a line through a point tells. A point whose line meets none can slide along it without
        changing region, so it goes, an axis at a time, towards a point whose region is known.
        """
        regions, waiting = np.zeros(len(points), np.int64), np.arange(len(points))
        if len(points) == 0 or self.surface_atoms == 0:
            return regions
        goal, goal_region = self._known_point(communicator)
        fractions, vertices = self.box.fractions(np.vstack([points, goal])), self.box.fractions(self.vertices)
        # The kernel wants the points between 0 and 1.
        least = np.where(self.box.pbc, 0, fractions.min(axis=0))
        span = np.where(self.box.pbc, 1, np.ptp(fractions, axis=0))
        span[span == 0] = 1
        fractions = (fractions - least) / span
        fractions -= np.floor(fractions) * self.box.pbc
        corners = np.take((vertices - least) / span, self.triangles, axis=0)
        for axis in range(3):
            met, regions[waiting] = self._nearest_on_lines(communicator, corners, axis, fractions[waiting])
            waiting = waiting[np.isinf(met)]
            if len(waiting) == 0:
                break
            fractions[waiting, axis] = fractions[-1, axis]
        regions[waiting] = goal_region
        return regions

    def _nearest_on_lines(
        self, communicator: Communicator, corners: Floats, axis: int, points: Floats
    ) -> tuple[Floats, Ints]:
        """The distance to the nearest triangle, and its region if it faces the point."""
        bins = 1 + math.isqrt(len(points))
        row, column = np.minimum((points[:, [(axis + 1) % 3, (axis + 2) % 3]] * bins).astype(np.int64), bins - 1).T
        order = np.argsort(row * bins + column)
        starts = np.searchsorted((row * bins + column)[order], np.arange(bins * bins + 1)).astype(np.int32)
        # Fractions of a left-handed cell turn the triangles over.
        corners = corners if self.box.signed_volume > 0 else np.ascontiguousarray(corners[:, ::-1])
        found = nearest_crossings(corners, self.box.pbc.view(np.uint8), axis, points[order], starts, bins)
        own, triangles, facing = (values[np.argsort(order)] for values in found)
        distances, none = communicator.min(own), np.iinfo(np.int64).min
        facing &= own == distances
        regions = np.full(len(points), none)
        regions[facing] = self.triangle_regions[triangles[facing]]
        regions = communicator.max(regions)
        return distances, np.where(regions == none, 0, regions)

    def _known_point(self, communicator: Communicator) -> tuple[Floats, int]:
        """A point just in front of a triangle, and its region."""
        corners = self.vertices[self.triangles[:1]]
        points = _in_front(corners, 1e-6 * np.linalg.norm(corners[:, 1] - corners[:, 0], axis=1))
        regions = self.triangle_regions[:1].astype(np.int64)
        return communicator.concatenate(points)[0], int(communicator.concatenate(regions)[0])


def _in_front(corners: Floats, depths: Floats) -> Floats:
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    return np.einsum("k,ikj->ij", _OFF_CENTER, corners) + normals * (depths / np.sqrt(dots(normals, normals)))[:, None]
