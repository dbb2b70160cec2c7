"""Which shells bound which voids."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, Ints, dots, frozen, sum_by
from .shells import ShellMeasures, Shells

OPEN_SPACE = -1
# A shell with less volume than this, in units of area**1.5, is a sheet seen from both sides.
_FLAT = 1e-12
# Volumes that differ by less than this fraction are taken as equal when voids are put in order.
_SAME_SIZE = 1e-9


@dataclass(frozen=True, eq=False)
class Void:
    """A closed cavity, less whatever floats in it. `center` is its centroid, within the periodic cell."""

    volume: float
    area: float
    center: Floats


class Cavities:
    """`region` gives each shell its void's number, from 1 for the largest, or OPEN_SPACE.

    `image` moves each closed shell so that a void and what floats in it lie together, centred within the cell.
    """

    def __init__(self, shells: Shells, measures: ShellMeasures) -> None:
        self.shells = shells
        lattice, closed = shells.network.lattice, shells.wraps == 0
        is_wall = closed & (measures.volume < -_FLAT * measures.area**1.5)
        self._wall, self.image = _walls_around(shells, measures, is_wall, closed & ~is_wall)

        walls, inside = np.flatnonzero(is_wall), self._wall >= 0
        volumes = -sum_by(self._wall[inside], measures.volume[inside], shells.count)[walls]
        self._walls = walls[_largest_first(volumes, shells.first_key[walls])]
        number = np.full(shells.count + 1, OPEN_SPACE, np.int32)
        number[self._walls] = np.arange(1, len(walls) + 1)
        self.region: Ints = number[self._wall]

        centres = shells.anchors + measures.area_moment / measures.area[:, None]
        centres[inside] = self._sums(measures)[2][self.region[inside] - 1]
        self.image[closed] -= lattice.cells_astray(centres[closed])

    def voids(self, measures: ShellMeasures) -> tuple[Void, ...]:
        volumes, areas, centres = self._sums(measures)
        return tuple(map(Void, volumes.tolist(), areas.tolist(), frozen(centres)))

    def _sums(self, measures: ShellMeasures) -> tuple[Floats, Floats, Floats]:
        anchors = self.shells.anchors + self.shells.network.lattice.translations(self.image)
        inside = np.flatnonzero(self.region > 0)
        void, count = self.region[inside] - 1, len(self._walls)
        volume = measures.volume[inside]
        moments = measures.moment[inside] + volume[:, None] * (anchors[inside] - anchors[self._wall[inside]])
        volumes = sum_by(void, volume, count)
        centres = anchors[self._walls] + sum_by(void, moments, count) / volumes[:, None]
        return -volumes, sum_by(void, measures.area[inside], count), centres


def _largest_first(volumes: Floats, first_keys: Ints) -> Ints:
    order = np.argsort(-volumes)
    steps = -np.diff(volumes[order], prepend=volumes[order[:1]]) > _SAME_SIZE * volumes[order]
    return order[np.lexsort((first_keys[order], np.cumsum(steps)))]


def _walls_around(shells: Shells, measures: ShellMeasures, is_wall: Bools, is_island: Bools) -> tuple[Ints, Ints]:
    """The innermost void wall around each shell (a wall's is itself) or -1, and the shift that puts it there."""
    wall, image = np.where(is_wall, np.arange(shells.count), -1), np.zeros((shells.count, 3), np.int64)
    if not (is_wall.any() and is_island.any()):
        return wall, image
    communicator, lattice = shells.network.communicator, shells.network.lattice
    islands = np.flatnonzero(is_island)
    points = _points_in_front(shells, measures)[islands]
    order = np.argsort(shells.triangle_shell, kind="stable")
    starts = np.searchsorted(shells.triangle_shell[order], np.arange(shells.count + 1))
    spans = np.full((shells.count, 6), -np.inf)
    fractions = (measures.corners @ lattice.dual.T).reshape(-1, 3)
    np.maximum.at(spans, np.repeat(shells.triangle_shell, 3), np.hstack([-fractions, fractions]))
    spans = communicator.max(spans)

    trials, angles = [], []
    walls = np.flatnonzero(is_wall)
    for shell in walls[np.argsort(measures.volume[walls])]:
        at = (points - shells.anchors[shell]) @ lattice.dual.T
        least, most = -spans[shell, :3] - at, spans[shell, 3:] - at
        least = np.where(lattice.pbc, np.ceil(least), least > 0).astype(int)
        most = np.where(lattice.pbc, np.floor(most), -1 * (most < 0)).astype(int)
        corners = measures.corners[order[starts[shell] : starts[shell + 1]]]
        for k in np.flatnonzero(np.all(least <= most, axis=1)):
            for shift in np.indices(most[k] - least[k] + 1).reshape(3, -1).T + least[k]:
                trials.append((islands[k], shell, shift))
                angles.append(_solid_angle(corners - (points[k] + lattice.translations(shift) - shells.anchors[shell])))
    # Larger walls come first, so the innermost has the last word.
    for (island, shell, shift), angle in zip(trials, communicator.sum(np.array(angles)), strict=True):
        if angle < -2 * np.pi:
            wall[island], image[island] = shell, shift
    return wall, image


def _points_in_front(shells: Shells, measures: ShellMeasures) -> Floats:
    """For each shell, a point just on the empty side of its largest triangle."""
    sizes = np.sqrt(dots(measures.normals, measures.normals))
    best = _largest_of_each(shells.triangle_shell, sizes)
    points = measures.corners[best].mean(axis=1) + 1e-7 * measures.normals[best] / np.sqrt(sizes[best, None])
    gathered = shells.network.communicator.allgather((shells.triangle_shell[best], sizes[best], points))
    labels, sizes, points = map(np.concatenate, zip(*gathered, strict=True))
    return shells.anchors + points[_largest_of_each(labels, sizes)]


def _largest_of_each(labels: Ints, sizes: Floats) -> Ints:
    order = np.lexsort((-sizes, labels))
    return order[np.unique(labels[order], return_index=True)[1]]


def _solid_angle(corners: Floats) -> float:
    """Of triangles seen from the origin (Van Oosterom and Strackee); negative for those that face it."""
    a, b, c = (corners / np.linalg.norm(corners, axis=2, keepdims=True)).transpose(1, 0, 2)
    return 2 * float(np.arctan2(dots(a, np.cross(b, c)), 1 + dots(a, b) + dots(b, c) + dots(c, a)).sum())
