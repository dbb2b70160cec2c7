"""Gives voids numbers that last from one analysis to the next, and reports what happens to them."""

from __future__ import annotations

import numbers
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.box import Box
from ...core.checks import checked
from ...core.communicator import Communicator
from ...core.errors import InputError
from ...parallel.message_plan import MessagePlan
from ...parallel.pieces import unique_rows
from ..surface.mesh import SurfaceMesh
from .cavities import points_in_slabs
from .regions import Region

Kind = Literal["nucleation", "coalescence", "splitting", "collapse", "opening"]


@dataclass(frozen=True)
class Event:
    """The voids numbered `before` became those numbered `after`. In an opening, a void joined a pore or the outside."""

    step: int
    kind: Kind
    before: tuple[int, ...]
    after: tuple[int, ...]


@dataclass(frozen=True)
class TrackerState:
    """What the next analysis needs of this one. Each lining atom has one void, its smallest, and is on any one rank."""

    numbers: Ints
    volumes: Floats
    centers: Floats
    lining_ids: Ints
    lining_numbers: Ints
    next_number: int
    box: Box | None  # that the centers are in, if it is known


@dataclass(frozen=True, eq=False)
class TrackedVoids:
    """The voids of one analysis by their lasting numbers, and the events since the analysis before.

    `void` gives each atom the number of the smallest tracked void that it lines, or 0.
    """

    step: int
    voids: dict[int, Region]
    events: tuple[Event, ...]
    void: Ints = field(repr=False)
    memory: TrackerState = field(kw_only=True, repr=False)


@checked
def track_voids(
    mesh: SurfaceMesh, step: int, previous: TrackedVoids | None = None, *, min_volume: float = 0.0
) -> TrackedVoids:
    """Number a mesh's voids after those of the previous analysis, or from 1, largest first, if there was none.

    Voids are matched by the atoms that line them, so atom IDs must last, and failing that by their places. The largest
    of several that merge, or that one splits into, keeps the number. Voids below `min_volume` are left out.
    """
    return track_from(mesh, step, None if previous is None else previous.memory, min_volume)


def track_from(mesh: SurfaceMesh, step: int, memory: TrackerState | None, min_volume: float) -> TrackedVoids:
    if not isinstance(min_volume, numbers.Real) or not 0 <= float(min_volume) < np.inf:
        raise InputError(f"min_volume must be a finite number, 0 or more, not {min_volume!r}")
    topology = mesh.topology
    voids = [void for void in mesh.voids if void.volume >= min_volume]
    volumes = np.array([void.volume for void in voids])
    centers = np.array([void.center for void in voids]).reshape(-1, 3)
    if memory is None:
        names, events, next_number = list(range(1, len(voids) + 1)), [], len(voids) + 1
    else:
        shared = _shared_atoms(mesh, memory, voids)
        _link_by_place(shared, memory, volumes, centers, topology.half_edges.box, [void.number for void in voids])
        names, events, next_number = _assign_numbers(shared, memory, [void.number for void in voids], step)

    name_of = np.zeros(mesh.void_count + 1, np.int32)
    name_of[[void.number for void in voids]] = names
    node_region = np.maximum(topology.node_region, 0)
    nodes = np.flatnonzero(name_of[node_region])
    nodes = nodes[np.argsort(-node_region[nodes], kind="stable")]
    rows, first = np.unique(topology.node_row[nodes], return_index=True)
    lining_numbers, void = name_of[node_region[nodes[first]]], np.zeros(topology.atom_count, np.int32)
    void[rows] = lining_numbers
    kept = TrackerState(
        np.array(names, np.int64),
        volumes,
        centers,
        topology.half_edges.ids[nodes[first]],
        lining_numbers,
        next_number,
        topology.half_edges.box,
    )
    return TrackedVoids(step, dict(sorted(zip(names, voids, strict=True))), tuple(events), void, memory=kept)


def _shared_atoms(mesh: SurfaceMesh, memory: TrackerState, voids: list[Region]) -> dict[tuple[int, int], float]:
    """How many atoms each old void shares with each present region, where that is half the lining of the smaller."""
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
    old_sizes = {old: count for old, new, count in rows if new == 0}
    new_sizes, known = {region.number: region.surface_atoms for region in regions}, set(memory.numbers.tolist())
    return {
        (old, new): count
        for old, new, count in rows
        if new and old in known and 2 * count >= min(old_sizes[old], new_sizes[new])
    }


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


def _link_by_place(
    shared: dict[tuple[int, int], float],
    memory: TrackerState,
    volumes: Floats,
    centers: Floats,
    box: Box,
    regions: list[int],
) -> None:
    """A void can move off its lining, as a vacancy does in one hop. It then matches the nearest that it overlaps."""
    old_centers = memory.centers if memory.box is None else box.carried_from(memory.box, memory.centers)
    old_radii, new_radii = np.cbrt(memory.volumes * 0.75 / np.pi), np.cbrt(volumes * 0.75 / np.pi)
    lost = np.flatnonzero(~np.isin(memory.numbers, [old for old, _ in shared]))
    found = np.flatnonzero(~np.isin(regions, [new for _, new in shared]))
    if len(lost) == 0:
        return
    middles = box.fractions(centers[found])
    reach = np.outer(new_radii[found] + old_radii[lost].max(), np.linalg.norm(box.dual, axis=1))
    slabs = points_in_slabs(box, old_centers[lost], middles - reach, middles + reach)
    for new, slab in zip(found, slabs, strict=True):
        near = lost[slab]
        distances = np.linalg.norm(box.shortest(old_centers[near] - centers[new]), axis=1)
        gaps = distances / (old_radii[near] + new_radii[new])
        for old, gap in zip(near[gaps < 1], gaps[gaps < 1], strict=True):
            shared[int(memory.numbers[old]), regions[new]] = round(1 - gap, 9)


def _assign_numbers(
    shared: dict[tuple[int, int], float], memory: TrackerState, regions: list[int], step: int
) -> tuple[list[int], list[Event], int]:
    """The numbers of the present voids, the events, and the next unused number."""
    # Both lists are largest first, which settles ties and who keeps a number.
    rank = {old: k for k, old in enumerate(memory.numbers.tolist())}
    heir: dict[int, int] = {}
    parent: dict[int, int] = {}
    for old, new in sorted(shared, key=lambda link: (-shared[link], link[1] < 0, abs(link[1]), rank[link[0]])):
        heir.setdefault(old, new)
        parent.setdefault(new, old)
    sources = defaultdict(list)
    for old in rank:
        sources[heir.get(old, 0)].append(old)

    names, next_number = [], memory.next_number
    events, offspring = [], defaultdict(list)
    for new in regions:
        names.append(sources[new][0] if sources[new] else next_number)
        next_number += not sources[new]
        if len(sources[new]) > 1:
            events.append(Event(step, "coalescence", tuple(sorted(sources[new])), (names[-1],)))
        elif not sources[new] and new in parent:
            offspring[parent[new]].append(names[-1])
        elif not sources[new]:
            events.append(Event(step, "nucleation", (), (names[-1],)))
    name_of = dict(zip(regions, names, strict=True))
    for old in rank:
        if old in offspring:
            kept = [name_of[heir[old]]] if heir[old] > 0 else []
            events.append(Event(step, "splitting", (old,), (*kept, *offspring[old])))
        if heir.get(old, 0) <= 0:
            events.append(Event(step, "opening" if old in heir else "collapse", (old,), ()))
    return names, events, next_number
