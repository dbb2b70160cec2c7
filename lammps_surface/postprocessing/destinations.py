"""Everything that `analyze` writes to files. Only rank 0 has one of these."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path

from ..core.communicator import Communicator
from ..core.errors import InputError
from ..io.writers.mesh_files import MESH_SUFFIXES, PlainMesh, check_mesh_name, write_plain_mesh
from ..io.writers.mesh_series import MeshSeries
from ..io.writers.outputs import Format, Names, Output
from ..io.writers.tables import csv_path
from ..io.writers.void_tables import VoidTables
from .analyses import VOID_ORDER
from .pipeline import Report


class Destinations:
    """Checks every name before it touches any file."""

    def __init__(self, options: Namespace, formats: Sequence[Format], inputs: list[Path], warn: Callable[[str], None]):
        self._names = names = Names(inputs)
        self._warn = warn
        self._outputs = [Output(form, names) for form in formats]
        self._meshes: list[Path] = options.mesh
        self._series: dict[Path, MeshSeries] = {}
        self._last_only: dict[Path, Path] = {}
        for path in self._meshes:
            check_mesh_name(path, (".pvd", *MESH_SUFFIXES))
            if path.suffix.lower() == ".pvd":
                if "*" in str(path):
                    raise InputError(f"{path}: a .pvd series holds every frame, so its name takes no *")
                names.claim(path)
                self._series[path] = MeshSeries(path)
            elif "*" in str(path):
                names.check_pattern(path)
            else:
                self._last_only[path] = names.claim(path)
        self._table: Path | None = options.void_table
        if self._table is not None:
            names.claim(csv_path(self._table, "--void-table"))
            names.claim(self._table.with_suffix(".events.csv"))
        self._void_tables = None if self._table is None else VoidTables(self._table.absolute(), VOID_ORDER)
        self._class_table: Path | None = options.class_table and names.claim(options.class_table)
        self._class_count = 0
        self._grain_path: Path | None = options.grain_mesh
        self._grain_series = None if self._grain_path is None else MeshSeries(names.claim(self._grain_path))
        self._last_mesh: PlainMesh | None = None
        self._last_step: int | None = None
        self._frames = 0

    def open(self) -> None:
        for output in self._outputs:
            output.open()

    def add(self, report: Report) -> None:
        step, mesh, alone = report.record["step"], report.mesh, Communicator()
        for output, text in zip(self._outputs, report.texts, strict=True):
            output.add(report.record, text)
        by_step = self._series or self._void_tables or self._grain_series
        if by_step and self._last_step is not None and step <= self._last_step:
            fate = "replaces it" if step == self._last_step else "moves the later ones to NAME.old1 and so on"
            self._warn(f"step {step} follows step {self._last_step}; in .pvd series and void tables it {fate}")
        for path in self._meshes:
            assert mesh is not None
            if path in self._series:
                self._series[path].write(step, mesh, alone)
            elif path not in self._last_only:
                write_plain_mesh(self._names.numbered(path, step, report.record["frame"]), mesh, alone)
        if self._void_tables is not None:
            if self._last_step is None or step < self._last_step:
                self._void_tables.rewind(-math.inf if self._last_step is None else step)
            self._void_tables.write(*report.for_files["void_table"])
        if self._grain_series is not None:
            vertices, triangles, per_vertex, per_triangle = report.for_files["grain_mesh"]
            self._grain_series.write_tagged(step, vertices, triangles, per_vertex, per_triangle, alone)
        if self._class_table is not None and len(classes := report.for_files["class_table"]) > self._class_count:
            classes.write(self._class_table)
            self._class_count = len(classes)
        self._last_mesh, self._last_step, self._frames = mesh, step, self._frames + 1

    def close(self, complete: bool) -> list[str]:
        """Returns what was written, in words."""
        written = [str(path) for output in self._outputs if (path := output.close(complete))]
        if self._frames == 0:
            return written
        for path in self._meshes:
            if path not in self._last_only:
                written.append(str(path))
            elif complete and self._last_mesh is not None:
                write_plain_mesh(self._last_only[path], self._last_mesh, Communicator())
                written.append(f"{path}{' (the last frame; a * in the name writes all)' if self._frames > 1 else ''}")
        written += [str(path) for path in (self._class_table, self._grain_path) if path]
        return written + ([str(self._table), str(self._table.with_suffix(".events.csv"))] if self._table else [])
