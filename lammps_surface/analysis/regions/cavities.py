"""Which surfaces bound which voids."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Bools, Floats, Ints, dots, sum_by
from ...core.box import Box, shifts_in_range
from ..surface.connected_surfaces import SurfaceMeasures, Surfaces

# Volumes that differ by less than this fraction are taken as equal when voids are put in order.
_SAME_SIZE = 1e-9


class Cavities:
    """`region` gives each surface its void's number, from 1 for the largest, or -1. `walls` are the outer ones.

    `image` moves each closed surface so that a void and what floats in it lie together, centered within the cell.
    """

    def __init__(self, surfaces: Surfaces, measures: SurfaceMeasures) -> None:
        self.surfaces = surfaces
        box, closed = surfaces.half_edges.box, surfaces.wraps == 0
        # A surface of no volume is a sheet seen from both sides.
        is_wall = closed & (measures.volume < -measures.noise)
        self._wall, self.image = _walls_around(surfaces, measures, is_wall, closed & ~is_wall)

        walls, inside = np.flatnonzero(is_wall), self._wall >= 0
        volumes = -sum_by(self._wall[inside], measures.volume[inside], surfaces.count)[walls]
        self.walls = walls[_largest_first(volumes, surfaces.first_key[walls])]
        number = np.full(surfaces.count + 1, -1, np.int32)
        number[self.walls] = np.arange(1, len(walls) + 1)
        self.region: Ints = number[self._wall]

        centers = surfaces.anchors + measures.area_moment / measures.area[:, None]
        centers[inside] = self.sums(measures)[1][self.region[inside] - 1]
        self.image[closed] -= box.image_flags(centers[closed])

    def sums(self, measures: SurfaceMeasures) -> tuple[Floats, Floats, Floats]:
        """Each void's volume, centroid, and covariance about that."""
        anchors = self.surfaces.anchors + self.surfaces.half_edges.box.translations(self.image)
        inside = np.flatnonzero(self.region > 0)
        void, count = self.region[inside] - 1, len(self.walls)
        volume = measures.volume[inside]
        first = measures.moment[inside]
        offset = anchors[inside] - anchors[self._wall[inside]]
        moved = first + volume[:, None] * offset
        second = (
            measures.second_moment[inside] + first[:, :, None] * offset[:, None] + offset[:, :, None] * moved[:, None]
        )
        volumes = sum_by(void, volume, count)
        centers = sum_by(void, moved, count) / volumes[:, None]
        covariances = sum_by(void, second, count) / volumes[:, None, None] - centers[:, :, None] * centers[:, None]
        return -volumes, anchors[self.walls] + centers, covariances


def _largest_first(volumes: Floats, first_keys: Ints) -> Ints:
    order = np.argsort(-volumes)
    steps = -np.diff(volumes[order], prepend=volumes[order[:1]]) > _SAME_SIZE * volumes[order]
    return order[np.lexsort((first_keys[order], np.cumsum(steps)))]


def _walls_around(surfaces: Surfaces, measures: SurfaceMeasures, is_wall: Bools, is_island: Bools) -> tuple[Ints, Ints]:
    """The innermost void wall around each surface (a wall's is itself) or -1, and the shift that puts it there."""
    wall, image = np.where(is_wall, np.arange(surfaces.count), -1), np.zeros((surfaces.count, 3), np.int64)
    if not (is_wall.any() and is_island.any()):
        return wall, image
    communicator, box = surfaces.half_edges.communicator, surfaces.half_edges.box
    islands = np.flatnonzero(is_island)
    points = surfaces.points_in_front(measures)[islands]
    order = np.argsort(surfaces.triangle_surface, kind="stable")
    starts = np.searchsorted(surfaces.triangle_surface[order], np.arange(surfaces.count + 1))
    spans = np.full((surfaces.count, 6), -np.inf)
    fractions = (measures.corners @ box.dual.T).reshape(-1, 3)
    np.maximum.at(spans, np.repeat(surfaces.triangle_surface, 3), np.hstack([-fractions, fractions]))
    spans = communicator.max(spans)

    trials, angles = [], []
    walls = np.flatnonzero(is_wall)
    walls = walls[np.argsort(measures.volume[walls])]
    origins = box.fractions(surfaces.anchors[walls])
    slabs = points_in_slabs(box, points, origins - spans[walls, :3], origins + spans[walls, 3:])
    for surface, near in zip(walls, slabs, strict=True):
        at = (points[near] - surfaces.anchors[surface]) @ box.dual.T
        least, most = box.shifts_between(-spans[surface, :3] - at, spans[surface, 3:] - at)
        corners = measures.corners[order[starts[surface] : starts[surface + 1]]]
        boxed = np.all(least <= most, axis=1)
        for k, lowest, highest in zip(near[boxed], least[boxed], most[boxed], strict=True):
            for shift in shifts_in_range(lowest, highest):
                trials.append((islands[k], surface, shift))
                angles.append(
                    solid_angles(corners - (points[k] + box.translations(shift) - surfaces.anchors[surface])).sum()
                )
    # Larger walls come first, so the innermost has the last word.
    for (island, surface, shift), angle in zip(trials, communicator.sum(np.array(angles)), strict=True):
        if angle < -2 * np.pi:
            wall[island], image[island] = surface, shift
    return wall, image


def points_in_slabs(box: Box, points: Floats, lows: Floats, highs: Floats) -> Iterator[Ints]:
    """For each box, given in fractions, the points with an image between its faces on the axis that tells most."""
    fractions = box.fractions(points)
    axis = np.argmax(np.ptp(np.nan_to_num(fractions), axis=0) / np.linalg.norm(box.dual, axis=1))
    along, low, high = fractions[:, axis], lows[:, axis], highs[:, axis]
    if box.pbc[axis]:
        along, low, high = np.append(along % 1, along % 1 + 1), low % 1, low % 1 + (high - low)
    order = np.argsort(along)
    for start, stop in np.searchsorted(along[order], np.column_stack([low, high])).tolist():
        yield np.unique(order[start:stop] % len(points))


def solid_angles(corners: Floats) -> Floats:
    """Of triangles seen from the origin (Van Oosterom and Strackee); negative for those that face it."""
    a, b, c = (corners / np.maximum(np.linalg.norm(corners, axis=2, keepdims=True), 1e-300)).transpose(1, 0, 2)
    return 2 * np.arctan2(dots(a, np.cross(b, c)), 1 + dots(a, b) + dots(b, c) + dots(c, a))
