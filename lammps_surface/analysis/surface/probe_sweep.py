"""How much the mesh depends on the probe."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Ints, as_floats
from ...core.checks import checked, require_agreement
from ...core.errors import InputError
from ...core.frame import Frame, radius_range
from ..regions.harmonics import void_shapes
from .meshing import surface_mesh


@dataclass(frozen=True, eq=False)
class ProbeSweep:
    """One entry per probe radius. `q4` is the largest void's invariant Q_4, or NaN if there is no void."""

    probe: Floats
    facet_count: Ints
    surface_atoms: Ints
    area: Floats
    solid_volume: Floats
    void_count: Ints
    void_volume: Floats
    q4: Floats


@checked
def probe_sweep(frame: Frame, probes: ArrayLike | None = None) -> ProbeSweep:
    """Mesh a frame with each probe radius; by default 13 of them, from 0.6 to 1.8 times the smallest atom's radius."""
    radii = np.linspace(0.6, 1.8, 13) * radius_range(frame)[0]
    with frame.communicator.shared_errors():
        radii = radii if probes is None else as_floats(probes, "probes")
    require_agreement(frame.communicator, probes=radii.tolist())
    if radii.ndim != 1 or len(radii) == 0:
        raise InputError(f"probes must be a list of radii, not {probes!r}")
    rows = []
    for probe in radii.tolist():
        mesh = surface_mesh(frame, probe)
        q4 = void_shapes(mesh)[0].invariants[4] if mesh.voids else np.nan
        facets = frame.communicator.sum(len(mesh.triangles))
        rows.append((facets, mesh.surface_atoms, mesh.area, mesh.solid_volume, mesh.void_count, mesh.void_volume, q4))
    return ProbeSweep(radii, *map(np.array, zip(*rows, strict=True)))
