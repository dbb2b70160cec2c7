"""A true volume for every atom: its power cell, cut by the molecular surface."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._kernels.dents import find_gaps, find_low_probes, find_overlaps, merge_probes
from .._kernels.volumes import LEDGER_COLUMNS, measure_cells
from ..core.arrays import Floats, Ints, sum_by
from ..core.frame import Frame
from ..core.halo import Halo
from ..core.post import Post
from .rolling import Rolling


@dataclass(frozen=True, eq=False, repr=False)
class AtomicVolumes:
    """Per-atom arrays follow the frame's rows; totals are the same on every rank.

    Attributes:
        volume: The space in the atom's power cell that no probe can cover.
        cell_area: The area of that space's boundary: `exposed_area` plus the flat faces shared with neighbours.
        exposed_area: The atom's share of the molecular surface.
        core_volume: The part of the cell behind the surface mesh. These sum to the mesh's `solid_volume`.
    """

    volume: Floats
    cell_area: Floats
    exposed_area: Floats
    core_volume: Floats
    total_volume: float
    total_exposed_area: float
    probe: float

    def __repr__(self) -> str:
        return f"<AtomicVolumes: total_volume {self.total_volume:g}, total_exposed_area {self.total_exposed_area:g}>"


def atomic_volumes(frame: Frame, probe: float | None = None) -> AtomicVolumes:
    """The volume and areas of every atom. The probe's radius defaults to 0.89 of the smallest atom's."""
    rolling = Rolling.of(frame, probe)
    halo, dents = rolling.halo, _dents(rolling)
    arguments = (halo.points, rolling.radii, halo.owned, rolling.largest_radius, rolling.probe, *rolling.fans, *dents)
    with rolling.kernel_errors():
        volume, cell_area, rows, entries = measure_cells(*arguments)
    rows, entries = _settle(rolling, rows, entries)
    taken = dict(zip(LEDGER_COLUMNS, entries.T, strict=True))

    core_volume, exposed_area = volume.copy(), np.zeros(len(frame))
    exposed_area[rows] = np.maximum(taken["contact"] + taken["saddle"] + taken["concave"], 0) / rolling.scale**2
    core_volume[rows] = np.maximum(volume[rows] - taken["tile"], 0)
    volume[rows] = np.maximum(volume[rows] - taken["swept"], 0)
    cell_area[rows] = np.maximum(cell_area[rows] - taken["swept_flat"], 0)
    volume /= rolling.scale**3
    core_volume /= rolling.scale**3
    cell_area /= rolling.scale**2
    cell_area[rows] += exposed_area[rows]
    total, exposed = frame.communicator.sum([volume.sum(), exposed_area[rows].sum()]).tolist()
    return AtomicVolumes(volume, cell_area, exposed_area, core_volume, total, exposed, rolling.given_probe)


def _dents(rolling: Rolling) -> tuple[Ints, Floats, Ints, Floats]:
    """The low probes' facets and nudges, and the vectors from each to those that overlap it."""
    facets, centres, remainders = find_low_probes(rolling.halo.points, rolling.radii, *rolling.fans, rolling.probe)
    if not rolling.communicator.max(len(facets)):
        return facets, centres, np.empty((0, 2), np.int32), centres
    probes = Halo(rolling.communicator, rolling.halo.lattice, centres, 2 * rolling.probe)
    spans, others = find_overlaps(probes.points, np.full(len(probes.points), rolling.probe), len(facets), rolling.probe)
    nudges = merge_probes(probes.points, probes.extend(remainders), spans, others)
    return facets, nudges, spans, find_gaps(probes.points, probes.extend(remainders + nudges), spans, others)


def _settle(rolling: Rolling, rows: Ints, entries: Floats) -> tuple[Ints, Floats]:
    """Send the entries that were booked to ghosts to their owners, and sum each atom's."""
    halo = rolling.halo
    away = rows >= halo.owned
    ghosts = rows[away] - halo.owned
    post = Post(rolling.communicator, halo.ghost_rank[ghosts])
    rows, account = np.unique(np.concatenate([rows[~away], post.send(halo.ghost_row[ghosts])]), return_inverse=True)
    return rows, sum_by(account, np.concatenate([entries[~away], post.send(entries[away])]), len(rows))
