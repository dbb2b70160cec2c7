"""Reads the first frame of a file onto several ranks."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...core.frame import Frame
from ...parallel.message_plan import MessagePlan
from .dump import dump_share
from .file_frame import Atoms
from .file_sets import is_dump
from .text import Text
from .trajectory import read


def read_shared(path: Path, like: Frame) -> Frame:
    """With the ranks and boundaries of that frame. Collective.

    Each rank parses its own part of a dump that has IDs and numbered types. Rank 0 deals out any other file.
    """
    ranks, pbc = like.communicator, tuple(like.pbc.tolist())
    atoms: Atoms | None = None
    with ranks.shared_errors():
        if ranks.size > 1 and path.is_file():
            with Text(path) as text:
                atoms = dump_share(text, pbc, ranks.rank, ranks.size) if is_dump(text.head()) else None
    if ranks.min(int(atoms is not None)) and atoms is not None:
        header, labels = atoms.header, (atoms.types, atoms.columns["id"])
        return Frame(atoms.positions, header.cell, pbc, 1.0, *labels, header.origin, comm=like.comm)

    with ranks.shared_errors():
        whole = read(path, 0, 1.0, pbc=pbc) if ranks.rank == 0 else Frame([], radii=1.0)
    cell, origin = ranks.broadcast((whole.cell, whole.origin))
    plan = MessagePlan(ranks, np.arange(len(whole)) * ranks.size // max(len(whole), 1))
    types, ids = (plan.send(labels.astype(np.int64)) for labels in (whole.types, whole.ids))
    return Frame(plan.send(whole.positions), cell, pbc, 1.0, types, ids, origin, comm=like.comm)
