"""Separate bodies and clusters, and the roughness of a slab, as computes."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..analysis.regions.bodies import Body, bodies, label_bodies
from ..analysis.structure.atom_clusters import atom_clusters
from ..analysis.surface.heights import FACES, HeightMap, height_map
from ..analysis.surface.meshing import surface_mesh
from ..analysis.surface.probe_search import ProbeSearch
from ..core.arrays import positive_number
from ..core.errors import InputError
from ..io.writers.tables import Row, TableSeries, csv_path, write_csv
from ..io.writers.void_tables import CENTER, SEMI_AXES
from .compute import Compute, Sample

_PERCOLATES = ("percolates_x", "percolates_y", "percolates_z")
_BINS_PER_PROBE = 10


class Bodies(Compute):
    """Separate solid bodies. `file` names a `.csv` table of their measures."""

    _totals = ("body_count", "largest_body_atoms")

    def __init__(self, *, file: str | os.PathLike[str] | None = None) -> None:
        self._per_atom = {"body": int}
        columns = ["body", "atom_count", "volume", "area", *CENTER, *SEMI_AXES, "genus", *_PERCOLATES]
        self._table = None if file is None else TableSeries(file, "file", columns)

    def _measure(self, sample: Sample) -> dict[str, Any]:
        if self._table is not None and sample.scheduled:
            found = bodies(sample.frame, sample.probe)
            self._table.write(sample.step, map(_body_row, found.bodies), sample.frame.communicator)
            body, sizes = found.body, [body.atom_count for body in found.bodies]
        else:
            from_zero, _, _, counts = label_bodies(sample.frame, ProbeSearch.of(sample.frame, sample.probe))
            body, sizes = from_zero + 1, counts.tolist()
        return {"body": body, "body_count": len(sizes), "largest_body_atoms": max(sizes, default=0)}


class Clusters(Compute):
    """Connected clusters of the hook's atoms, which its `group` and `select` choose."""

    _totals = ("cluster_count", "largest_cluster_atoms")

    def __init__(self, *, cutoff: float) -> None:
        self._per_atom, self._cutoff = {"cluster": int}, positive_number(cutoff, "cutoff")

    def _measure(self, sample: Sample) -> dict[str, Any]:
        return self._fields_of(atom_clusters(sample.frame, self._cutoff))


class Heights(Compute):
    """The roughness and the steps of one face of a slab.

    Args:
        face: "+z" for the side that the third cell vector points to, "-z" for the other, and likewise with x and y.
        spacing: The largest distance between grid points; half the probe's radius by default.
        file: A `.csv` table with a histogram of step heights for each analysis.
        bin_width: Of that histogram; a tenth of the probe's radius by default.
        map_file: A `.csv` file for the height map. A `*` in its name stands for the step; without one, the file holds
            the latest map.
    """

    _totals = ("mean_height", "roughness", "mean_step_height", "largest_step_height")
    _shares = (surface_mesh,)

    def __init__(
        self,
        *,
        face: str = "+z",
        spacing: float | None = None,
        file: str | os.PathLike[str] | None = None,
        bin_width: float | None = None,
        map_file: str | os.PathLike[str] | None = None,
    ) -> None:
        if face not in FACES:
            raise InputError(f"face must be one of {', '.join(FACES)}, not {face!r}")
        self._face = face
        self._spacing = None if spacing is None else positive_number(spacing, "spacing")
        self._bin_width = None if bin_width is None else positive_number(bin_width, "bin_width")
        self._table = None if file is None else TableSeries(file, "file", ["step_height", "count"])
        self._map_path = None if map_file is None else csv_path(map_file, "map_file")

    def _measure(self, sample: Sample) -> dict[str, Any]:
        if sample.frame.atom_count == 0:
            return dict.fromkeys(self._totals, 0.0)
        mesh, ranks = sample.result(surface_mesh), sample.frame.communicator
        heights = height_map(mesh, self._face, self._spacing)
        rises = heights.step_heights
        if self._table is not None and sample.scheduled:
            width = self._bin_width or mesh.probe / _BINS_PER_PROBE
            bins, counts = np.unique(np.floor(rises / width), return_counts=True)
            rows = [{"step_height": (at + 0.5) * width, "count": count} for at, count in zip(bins, counts, strict=True)]
            self._table.write(sample.step, rows, ranks)
        if self._map_path is not None and sample.scheduled:
            with ranks.shared_errors():
                if ranks.rank == 0:
                    path = self._map_path.with_name(self._map_path.name.replace("*", str(sample.step)))
                    write_csv(path, ["i", "j", "x", "y", "z", "height"], _map_rows(heights))
        return self._fields_of(heights)


def _body_row(body: Body) -> Row:
    row: Row = {name: getattr(body, name) for name in ("atom_count", "volume", "area", "genus")}
    row |= zip(CENTER + SEMI_AXES + _PERCOLATES, [*body.center, *body.semi_axes, *body.percolates], strict=True)
    return row | {"body": body.number}


def _map_rows(heights: HeightMap) -> Iterator[Row]:
    for i, line in enumerate(heights.heights):
        grid = heights.corner + i * heights.steps[0] + np.arange(len(line))[:, None] * heights.steps[1]
        points = grid + np.nan_to_num(line)[:, None] * heights.normal
        for j, ((x, y, z), height) in enumerate(zip(points.tolist(), line.tolist(), strict=True)):
            yield {"i": i, "j": j, "x": x, "y": y, "z": z, "height": height}
