"""Choosing the default radius and probe, against one analysis with them."""

from collections.abc import Iterator

import numpy as np
from common import Row, cost

import lammps_surface as ls
from lammps_surface.analysis.defaults.sizes import default_probe

FCC = np.array([[0, 0, 0], [0.5, 0.5, 0], [0.5, 0, 0.5], [0, 0.5, 0.5]])
BENT = np.array([[0, 0, 0], [0.17, 0.12, 0], [-0.17, 0.12, 0]])
# The sites of a cubic cell, its edge, and the noise on each coordinate.
SAMPLES = {
    "copper": (FCC, 3.615, 0.08),
    "silicon": (np.vstack([FCC, FCC + 0.25]), 5.431, 0.08),
    "molecules like water": ((FCC[:, None] + BENT).reshape(-1, 3), 4.93, 0.25),
}


def row(name: str, atoms: int) -> Row:
    sites, edge, noise = SAMPLES[name]
    cells = round((atoms / len(sites)) ** (1 / 3))
    corners = np.indices([cells] * 3).reshape(3, -1).T
    positions = np.random.default_rng(0).normal(edge * (corners[:, None] + sites).reshape(-1, 3), noise)

    def choose() -> tuple[float, float]:
        frame = ls.Frame(positions, [edge * cells] * 3)
        return frame.radii[0], default_probe(frame)

    radius, probe = choose()

    def analyze() -> None:
        frame = ls.Frame(positions, [edge * cells] * 3, radii=radius)
        ls.surface_mesh(frame, probe)
        ls.atomic_volumes(frame, probe)

    work = f"Defaults for {len(positions):,} atoms of {name}"
    return Row(work, cost(choose, len(positions)), "Mesh and volumes", cost(analyze, len(positions)), 1)


def rows() -> Iterator[Row]:
    return (row(name, atoms) for atoms in (4_000, 32_000, 250_000) for name in SAMPLES)
