"""A time series of meshes: a `.pvd` index beside a folder of `.vtp` files."""

from __future__ import annotations

import itertools
import os
from pathlib import Path
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

from ..analysis.mesh import SurfaceMesh
from ..core.arrays import Floats, Ints
from ..core.communicator import Communicator
from ..core.errors import InputError
from .mesh_files import PlainMesh
from .vtp import replacing, write_vtp


class MeshSeries:
    """Continues whatever series is at `path`.

    When time goes back, as after `reset_timestep` or a restart from an early checkpoint, the frames from that step on
    move to a series of their own, `NAME.old1.pvd`, so that none is lost and the index stays in order.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike) or Path(path).suffix != ".pvd":
            raise InputError(f"file must be a name that ends in .pvd, not {path!r}")
        self._path = Path(path).absolute()
        self._steps: list[int] | None = None

    def write(self, step: int, mesh: SurfaceMesh | PlainMesh, ranks: Communicator) -> None:
        """Add the mesh at this step, or replace the last frame if that has the same step. Collective."""
        tags = {"id": mesh.vertex_ids}, {"region": mesh.triangle_regions}
        self.write_tagged(step, mesh.vertices, mesh.triangles, *tags, ranks)

    def write_tagged(
        self,
        step: int,
        vertices: Floats,
        triangles: Ints,
        per_vertex: dict[str, Ints],
        per_triangle: dict[str, Ints],
        ranks: Communicator,
    ) -> None:
        with ranks.shared_errors():
            if ranks.rank == 0:
                self._rewind(step)
        path = self._path.parent / _frame_name(self._path, step)
        write_vtp(path, vertices, triangles, per_vertex, per_triangle, ranks)
        with ranks.shared_errors():
            if self._steps is not None and step not in self._steps[-1:]:
                self._steps.append(step)
                _write_index(self._path, self._steps)

    def _rewind(self, step: int) -> None:
        if self._steps is None:
            self._steps = _read_index(self._path)
        if not self._steps or self._steps[-1] <= step:
            return
        later = [other for other in self._steps if other >= step]
        self._steps = [other for other in self._steps if other < step]
        names = (self._path.with_suffix(f".old{number}.pvd") for number in itertools.count(1))
        archive = next(name for name in names if not name.exists())
        _write_index(archive, later)
        _write_index(self._path, self._steps)
        folder = self._path.parent
        for other in later:
            target = folder / _frame_name(archive, other)
            target.parent.mkdir(exist_ok=True)
            (folder / _frame_name(self._path, other)).replace(target)


def _frame_name(index: Path, step: int) -> str:
    return f"{index.stem}.frames/step_{step}.vtp"


def _read_index(path: Path) -> list[int]:
    """The steps of the frames that are listed and still there."""
    if not path.exists() or path.stat().st_size == 0:
        return []
    refusal = InputError(f"{path} exists and is not a series that lammps-surface wrote: move it or choose another name")
    try:
        root = ElementTree.parse(path).getroot()
        entries = {int(entry.attrib["timestep"]): entry.attrib["file"] for entry in root.iter("DataSet")}
    except (ElementTree.ParseError, KeyError, ValueError, OSError) as error:
        raise refusal from error
    if root.get("type") != "Collection" or any(file != _frame_name(path, step) for step, file in entries.items()):
        raise refusal
    return sorted(step for step, file in entries.items() if (path.parent / file).exists())


def _write_index(path: Path, steps: list[int]) -> None:
    entries = "".join(f'<DataSet timestep="{step}" file={quoteattr(_frame_name(path, step))}/>\n' for step in steps)
    with replacing(path) as file:
        file.write(b'<?xml version="1.0"?>\n<VTKFile type="Collection" version="1.0">\n<Collection>\n')
        file.write(entries.encode())
        file.write(b"</Collection>\n</VTKFile>\n")
