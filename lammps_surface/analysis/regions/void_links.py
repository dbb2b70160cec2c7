"""Which voids of the last analysis have become which regions of this one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints, scrambled
from ...core.communicator import Communicator
from ...parallel.message_plan import MessagePlan
from ...parallel.pieces import unique_rows
from ..surface.mesh import SurfaceMesh
from .cavities import points_in_slabs
from .regions import Region
from .walls import Walls

# The strength of the link from an old void's lasting number to a present region's number, in lining atoms.
Links = dict[tuple[int, int], float]

# The share of a void's points that must lie in a region of the other analysis to link the two.
_LEAST_OVERLAP = 0.25
# About how many surface atoms show the drift of the sample.
_LANDMARKS = 500
# What the atoms that line a pore are remembered by, unless that pore was once a void.
UNNUMBERED = -1


@dataclass(frozen=True)
class TrackerState:
    """What the next analysis needs of this one. Each lining atom has one void, its smallest, and is on any one rank."""

    numbers: Ints
    volumes: Floats
    centers: Floats
    lining_ids: Ints
    lining_numbers: Ints
    next_number: int
    walls: Walls | None  # in which void k + 1 has numbers[k]; None after a restart
    pores: tuple[int, ...] = ()  # the numbers of former voids; the lining has their atoms too


def link_voids(memory: TrackerState, mesh: SurfaceMesh, walls: Walls, voids: list[Region]) -> tuple[Links, Links]:
    """The links of the old voids, and those of the old pores, which go by lining atoms alone. Collective."""
    counts, old_sizes = _shared_atoms(mesh, memory, voids)
    of_pores: Links = {link: counts.pop(link) for link in list(counts) if link[0] in (UNNUMBERED, *memory.pores)}
    return _links_of_voids(memory, mesh, walls, voids, counts, old_sizes), of_pores


def _links_of_voids(
    memory: TrackerState,
    mesh: SurfaceMesh,
    walls: Walls,
    voids: list[Region],
    counts: dict[tuple[int, int], int],
    old_sizes: dict[int, int],
) -> Links:
    """By lining atoms, and by space for the voids that have not kept half of those."""
    new_sizes = {region.number: region.surface_atoms for region in mesh.regions}
    links: Links = {
        (old, new): count for (old, new), count in counts.items() if 2 * count >= min(old_sizes[old], new_sizes[new])
    }
    lasting = {old for (old, _), count in counts.items() if 2 * count >= old_sizes[old]}
    inherited = {new for (_, new), count in counts.items() if 2 * count >= new_sizes[new]}
    changed = np.array([k for k, old in enumerate(memory.numbers.tolist()) if old not in lasting], np.int64)
    fresh = np.array([void.number for void in voids if void.number not in inherited], np.int64)
    if len(memory.numbers) == 0 or len(changed) + len(fresh) == 0:
        return links

    communicator, before, centers = mesh.communicator, memory.walls, memory.centers
    if before is None:
        points, sources = _points_in_spheres(memory, changed)
    else:
        drift = _drift(communicator, before, walls, mesh.probe)
        centers = walls.box.carried_from(before.box, centers) + drift
        points, sources = before.points_in(communicator, changed + 1)
        points, sources = walls.box.carried_from(before.box, points) + drift, memory.numbers[sources - 1]
        inner, owners = walls.points_in(communicator, fresh)
        earlier = before.regions_at(communicator, before.box.carried_from(walls.box, inner - drift))
        for new, region, share in _overlaps(owners, earlier):
            if 0 < region <= len(memory.numbers):
                link = int(memory.numbers[region - 1]), new
                links[link] = max(links.get(link, 0), share * new_sizes[new])
    for old, new, share in _overlaps(sources, walls.regions_at(communicator, points)):
        if new < 0 or 0 < new <= len(voids):
            links[old, new] = max(links.get((old, new), 0), share * old_sizes.get(old, 1))
    return links | _links_by_spheres(links, memory, centers, walls, voids)


def _shared_atoms(
    mesh: SurfaceMesh, memory: TrackerState, voids: list[Region]
) -> tuple[dict[tuple[int, int], int], dict[int, int]]:
    """How many atoms each old void shares with each present region, and how many it had."""
    communicator = mesh.communicator
    regions = [*voids, *mesh.regions[mesh.void_count :]]
    linings = [np.column_stack([region.atom_ids, np.full(len(region.atom_ids), region.number)]) for region in regions]
    now = np.concatenate([np.empty((0, 2), np.int64), *linings])
    then = np.column_stack([memory.lining_ids, memory.lining_numbers]).astype(np.int64)
    # Most atoms are on the rank that they were on. The rows of the others meet on a rank that their ID chooses.
    stayed, moved_then, moved_now = _match(then, now)
    moved = _match(_by_first(communicator, moved_then), _by_first(communicator, moved_now))[0]

    # An old void's own size goes under region 0. One rank adds up each old void, so all get each link only once.
    links = np.concatenate([stayed, moved, np.column_stack([then[:, 1], np.zeros(len(then), np.int64)])])
    tallies = _by_first(communicator, _summed(links, np.ones(len(links))))
    rows = communicator.concatenate(_summed(tallies[:, :2], tallies[:, 2])).tolist()
    known = {*memory.numbers.tolist(), *memory.pores, UNNUMBERED}
    counts = {(old, new): count for old, new, count in rows if new and old in known}
    return counts, {old: count for old, new, count in rows if new == 0}


def _match(then: Ints, now: Ints) -> tuple[Ints, Ints, Ints]:
    """Of rows of an atom ID and a number: the old and the new number where the IDs agree, and the rows left over."""
    then = then[np.argsort(then[:, 0])]
    found = np.isin(now[:, 0], then[:, 0])
    places = np.searchsorted(then[:, 0], now[found, 0])
    return np.column_stack([then[places, 1], now[found, 1]]), np.delete(then, places, axis=0), now[~found]


def _summed(links: Ints, counts: Ints | Floats) -> Ints:
    distinct, places = unique_rows(links)
    return np.column_stack([distinct, np.bincount(places, counts).astype(np.int64)])


def _by_first(communicator: Communicator, rows: Ints) -> Ints:
    """Brings the rows that start with the same number to one rank."""
    return MessagePlan(communicator, rows[:, 0] % communicator.size).send(rows)


def _overlaps(voids: Ints, regions: Ints) -> Iterator[tuple[int, int, float]]:
    """From each point's void and its region in the other analysis: the pairs that count, with the void's share."""
    totals = Counter(voids.tolist())
    for (void, region), count in Counter(zip(voids.tolist(), regions.tolist(), strict=True)).items():
        if count >= _LEAST_OVERLAP * totals[void]:
            yield void, region, count / totals[void]


def _points_in_spheres(memory: TrackerState, rows: Ints) -> tuple[Floats, Ints]:
    """Points halfway out from the centers of those old voids that have one, and the void of each."""
    rows = rows[np.isfinite(memory.centers[rows, 0])]
    # The corners of a box of unequal sides, which line up with no lattice.
    offsets = (np.indices((2, 2, 2)).reshape(3, -1).T - 0.5) * [0.5377, 0.5711, 0.6197]
    points = memory.centers[rows, None] + _radii(memory.volumes[rows])[:, None, None] * offsets
    return points.reshape(-1, 3), np.repeat(memory.numbers[rows], len(offsets))


def _drift(communicator: Communicator, before: Walls, now: Walls, tolerance: float) -> Floats:
    """How far the sample has moved as a whole, beyond the change of its cell; zero unless its surface atoms agree."""
    stride = np.uint64(1 + max(before.surface_atoms, now.surface_atoms) // _LANDMARKS)
    ids, positions = [], []
    for walls in (before, now):
        chosen = scrambled(walls.vertex_ids) % stride == 0
        ids.append(communicator.concatenate(walls.vertex_ids[chosen]))
        positions.append(communicator.concatenate(walls.vertices[chosen]))
    _, old, new = np.intersect1d(ids[0], ids[1], return_indices=True)
    if len(old) == 0:
        return np.zeros(3)
    box = now.box
    moves = positions[1][new] - box.carried_from(before.box, positions[0][old])
    # A mean of phases, since a move is known only up to whole cells.
    rough = np.angle(np.exp(2j * np.pi * moves @ box.dual.T).sum(axis=0)) / (2 * np.pi) @ box.vectors
    drift = rough + np.median(box.shortest(moves - rough), axis=0)
    scatter = np.median(np.linalg.norm(box.shortest(moves - drift), axis=1))
    return drift if scatter < max(tolerance, 0.25 * float(np.linalg.norm(drift))) else np.zeros(3)


def _links_by_spheres(
    links: Links, memory: TrackerState, old_centers: Floats, walls: Walls, voids: list[Region]
) -> Links:
    """A void can leave its lining and its place, as a vacancy does in one hop. It then matches those close by."""
    lost = np.flatnonzero(~np.isin(memory.numbers, [old for old, _ in links]))
    linked = {new for _, new in links}
    found = [void for void in voids if void.number not in linked]
    if len(lost) == 0 or not found:
        return {}
    box, old_radii, new_radii = walls.box, _radii(memory.volumes), _radii(np.array([void.volume for void in found]))
    middles = box.fractions(np.array([void.center for void in found]))
    reach = np.outer(new_radii + old_radii[lost].max(), np.linalg.norm(box.dual, axis=1))
    slabs = points_in_slabs(box, old_centers[lost], middles - reach, middles + reach)
    nearby: Links = {}
    for void, radius, slab in zip(found, new_radii, slabs, strict=True):
        near = lost[slab]
        gaps = np.linalg.norm(box.shortest(old_centers[near] - void.center), axis=1) / (old_radii[near] + radius)
        for old, gap in zip(near[gaps < 1], gaps[gaps < 1], strict=True):
            nearby[int(memory.numbers[old]), void.number] = round(1 - gap, 9)
    return nearby


def _radii(volumes: Floats) -> Floats:
    return np.cbrt(volumes * 0.75 / np.pi)
