"""The analyses that `analyze` offers. Each is a function and a line of the table; the computes name the fields."""

from __future__ import annotations

from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..analysis.defaults.lengths import default_cutoff, default_reach
from ..analysis.defaults.sizes import default_probe
from ..analysis.grains.grains import grains
from ..analysis.regions.bodies import bodies
from ..analysis.regions.harmonics import void_shapes
from ..analysis.regions.tracking import track_voids
from ..analysis.structure.bond_pairs import bond_pairs
from ..analysis.structure.defects import defects
from ..analysis.surface.heights import height_map
from ..analysis.surface.mesh import SurfaceMesh
from ..analysis.surface.meshing import surface_mesh
from ..analysis.volumes.atomic_volumes import atomic_volumes
from ..analysis.voronoi.cells import voronoi
from ..core.errors import InputError
from ..core.frame import Frame
from ..hook import computes
from ..hook.void_compute import tracked_fields
from ..io.readers.file_frame import FileFrame
from ..io.species import types_from_names
from ..io.writers.grain_files import side_tags

Fields = dict[str, Any]

VOID_ORDER = 4
_GRAIN_SWEEPS = 10


@dataclass
class Job:
    """One frame under analysis. `carried` holds what the analyses in order hand from frame to frame."""

    frame: FileFrame
    step: int
    options: Namespace
    carried: dict[str, Any] = field(default_factory=dict)
    # What files need besides the fields, by the name of the flag that writes it.
    for_files: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def mesh(self) -> SurfaceMesh:
        return surface_mesh(self.frame, self.options.probe)

    @cached_property
    def smoothed(self) -> SurfaceMesh:
        return self.mesh.smoothed(self.options.smooth) if self.options.smooth else self.mesh


@dataclass(frozen=True)
class Analysis:
    """Arrays among the fields are per atom, and numbers are global.

    Attributes:
        measure: Runs on any thread or rank, for several frames at once.
        in_order: Runs afterwards, on one frame after another.
        defaults: For each option that is chosen from the first frame and then held: how, and that in words.
        goes_first: Whether it leaves work with the frame that others can use.
    """

    name: str
    help: str
    measure: Callable[[Job], Fields]
    in_order: Callable[[Job], Fields] | None = None
    defaults: Mapping[str, tuple[Callable[[Frame], float], str]] = field(default_factory=dict)
    goes_first: bool = False


def _surface(job: Job) -> Fields:
    return computes.Surface()._fields_of(job.mesh, smoothed_area=job.smoothed.area)


def _volumes(job: Job) -> Fields:
    return computes.Volumes()._fields_of(atomic_volumes(job.frame, job.options.probe))


def _voronoi(job: Job) -> Fields:
    return computes.Voronoi()._fields_of(voronoi(job.frame, reach=job.options.reach))


def _bond_pairs(job: Job) -> Fields:
    options = job.options
    found = bond_pairs(job.frame, options.cutoff, adaptive=options.adaptive, classes=job.carried.get("classes"))
    job.carried["classes"] = job.for_files["class_table"] = found.classes
    return computes.BondPairs()._fields_of(found)


def _lasting_classes(job: Job) -> Fields:
    """Classes are numbered as they turn up, so where the numbers are written they must follow the frames' order."""
    return _bond_pairs(job) if job.options.output or job.options.class_table else {}


def _defects(job: Job) -> Fields:
    return computes.Defects()._fields_of(defects(job.frame, job.options.cutoff))


def _grains(job: Job) -> Fields:
    options, frame, carried = job.options, job.frame, job.carried
    if options.labels is not None:
        if options.labels not in frame.columns:
            raise InputError(f"there is no column {options.labels!r} for --labels, only {' '.join(frame.columns)}")
        labels = frame.columns[options.labels]
        found = grains(frame, types_from_names(labels) if labels.dtype.kind == "U" else labels, probe=options.probe)
    else:
        ids, numbers, unused = carried.get("grains", (frame.ids[:0], frame.ids[:0], 1))
        previous = np.zeros(len(frame), np.int64)
        _, now, before = np.intersect1d(frame.ids, ids, assume_unique=True, return_indices=True)
        previous[now] = numbers[before]
        found = grains(frame, probe=options.probe, previous=previous, cutoff=options.cutoff, next_number=unused)
        carried["grains"] = frame.ids, found.grain, found.next_number
    sweeps = _GRAIN_SWEEPS if options.smooth is None else options.smooth
    found = found.smoothed(sweeps) if sweeps else found
    if options.grain_mesh:
        job.for_files["grain_mesh"] = found.vertices, found.triangles, {}, side_tags(found)
    return computes.Grains()._fields_of(found)


def _bodies(job: Job) -> Fields:
    found = bodies(job.frame, job.options.probe)
    largest = max((body.atom_count for body in found.bodies), default=0)
    return computes.Bodies()._fields_of(found, largest_body_atoms=largest)


def _heights(job: Job) -> Fields:
    if len(job.frame) == 0:
        return dict.fromkeys(computes.Heights._totals, 0.0)
    return computes.Heights()._fields_of(height_map(job.mesh, job.options.face))


def _void_shapes(job: Job) -> Fields:
    mesh = job.mesh
    job.for_files["void_table"] = void_shapes(mesh, VOID_ORDER) if job.options.void_table and mesh.voids else ()
    return {}


def _track_voids(job: Job) -> Fields:
    carried = job.carried
    tracked = track_voids(job.mesh, job.step, carried.get("voids"), min_volume=job.options.min_volume)
    counts = carried.setdefault("events", Counter())
    counts.update(event.kind for event in tracked.events)
    carried["voids"], job.for_files["void_table"] = tracked, (tracked, job.for_files["void_table"])
    return tracked_fields(tracked, counts)


_PROBE = {"probe": (default_probe, "from the smallest radius")}
_CUTOFF = {"cutoff": (default_cutoff, "the first minimum of the RDF")}
_REACH = {"reach": (default_reach, "a cell that reaches farther is open")}

ANALYSES = (
    Analysis("surface", "surfaces and voids (the default)", _surface, defaults=_PROBE),
    Analysis("volumes", "a volume and areas for every atom, also at surfaces", _volumes, defaults=_PROBE),
    Analysis("voronoi", "radical cells and their shapes", _voronoi, defaults=_REACH, goes_first=True),
    Analysis("bond_pairs", "crystal structure, atom classes and planar faults", _bond_pairs, _lasting_classes, _CUTOFF),
    Analysis("defects", "coordination and measures of symmetry", _defects, defaults=_CUTOFF),
    Analysis("grains", "grains with lasting numbers, and their boundaries", lambda _: {}, _grains, _PROBE | _CUTOFF),
    Analysis("voids", "lasting numbers for the voids, and their events", _void_shapes, _track_voids, _PROBE),
    Analysis("bodies", "separate solid bodies", _bodies, defaults=_PROBE),
    Analysis("heights", "roughness and steps of one face of a slab", _heights, defaults=_PROBE),
)
