"""A dump that grows by a frame at each analysis, and is continued after a restart."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

from ...core.errors import InputError
from ..readers.file_frame import Atoms
from .atom_files import dump_text
from .safe_writes import file_errors, replace_end, replacing, unused_archive

_FRAME_START = b"ITEM: TIMESTEP\n"


class DumpSeries:
    """Like a table, it replaces a frame of the same step, and sets later ones aside. Only one rank may use it."""

    def __init__(self, path: object, argument: str) -> None:
        if not isinstance(path, str | os.PathLike) or Path(path).suffix not in (".dump", ".lammpstrj"):
            raise InputError(f"{argument} must be a name that ends in .dump or .lammpstrj, not {path!r}")
        if "*" in Path(path).name:
            raise InputError(f"{argument} holds every frame, so its name takes no *")
        self._path = Path(path).absolute()
        # The last frame's step, and where it starts and ends.
        self._last: tuple[int, int, int] | None = None

    def write(self, step: int, atoms: Atoms) -> None:
        text = dump_text(atoms, step, {}, {})
        with file_errors("write", self._path):
            size = self._path.stat().st_size if self._path.exists() else 0
            if self._last is None or step < self._last[0] or size != self._last[2]:
                start = self._make_way(step, " ".join(["ITEM: ATOMS", *atoms.columns]).encode() + b"\n")
            else:
                start = self._last[1 if step == self._last[0] else 2]
            replace_end(self._path, start, text)
        self._last = step, start, start + len(text)

    def _make_way(self, step: int, columns: bytes) -> int:
        """Where a frame of this step belongs."""
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._path.touch()
        frames, end = self._whole_frames(columns)
        start = next((start for other, start in frames if other >= step), end)
        if frames and frames[-1][0] > step:
            with replacing(unused_archive(self._path)) as archive, self._path.open("rb") as file:
                file.seek(start)
                shutil.copyfileobj(file, archive)
                archive.truncate(end - start)
            os.truncate(self._path, start)
        return start

    def _whole_frames(self, columns: bytes) -> tuple[list[tuple[int, int]], int]:
        """Each one's step and start, and the end of the last. A killed run may have left part of another."""
        frames, end = list[tuple[int, int]](), 0
        with self._path.open("rb") as file:
            while True:
                head = [file.readline(1000) for _ in range(9)]
                is_cut_off = _FRAME_START.startswith(head[0]) and not head[-1].endswith(b"\n")
                if is_cut_off or not b"".join(head).strip():
                    return frames, end
                if head[0] != _FRAME_START or head[-1] != columns or not (head[1].strip() + head[3].strip()).isdigit():
                    raise InputError(f"{self._path} exists and holds another kind of dump: move it or name another")
                if not all(file.readline().endswith(b"\n") for _ in range(int(head[3]))):
                    return frames, end
                frames.append((int(head[1]), end))
                end = file.tell()
