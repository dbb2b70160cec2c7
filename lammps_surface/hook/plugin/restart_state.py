"""The per-atom fields that have to outlast a restart, as one block of bytes.

Per-atom data in a restart file would make LAMMPS refuse `change_box`, `create_atoms` and others after reading it. The
block is global data instead: a NumPy archive that gives each field's background value, and the IDs and values of the
atoms that differ from it.
"""

from __future__ import annotations

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Ints
from ...core.communicator import Communicator
from ...core.errors import InputError

_VERSION = 1
# Every rank gets the whole block when the file is read. Past this many atoms a field keeps a sample of them.
MOST_ATOMS = 2**22


def pack(columns: Mapping[str, NDArray[Any]], ids: Ints, ranks: Communicator, most_atoms: int = MOST_ATOMS) -> bytes:
    """The block on rank 0, and nothing on the others. Collective."""
    arrays: dict[str, Any] = {"version": _VERSION}
    for field, values in columns.items():
        # Atoms that line no void share one negative mark.
        background = ranks.min(float(values.min(initial=0)))
        rows = np.flatnonzero(values != background)
        rows = rows[_sample(ids[rows], values[rows], most_atoms / max(ranks.sum(len(rows)), 1))]
        if pieces := ranks.gather((ids[rows].astype(np.int64), values[rows].astype(np.float64))):
            all_ids, all_values = map(np.concatenate, zip(*pieces, strict=True))
            order = np.argsort(all_ids)
            # Gaps between IDs compress far better than IDs.
            arrays |= {f"{field}.gaps": np.diff(all_ids[order], prepend=0), f"{field}.values": all_values[order]}
            arrays[f"{field}.background"] = background
    if ranks.rank != 0:
        return b""
    block = io.BytesIO()
    np.savez_compressed(block, **arrays)
    return block.getvalue()


def unpack(block: bytes, ids: Ints) -> dict[str, NDArray[Any]]:
    """Each field's values for these atoms."""
    columns = {}
    with np.load(io.BytesIO(block)) as arrays:
        if arrays["version"] > _VERSION:
            raise InputError("a later version of lammps-surface wrote this restart file: upgrade, or use another name")
        for field in (name.removesuffix(".gaps") for name in arrays if name.endswith(".gaps")):
            _, rows, saved = np.intersect1d(ids, np.cumsum(arrays[f"{field}.gaps"]), return_indices=True)
            columns[field] = np.full(len(ids), arrays[f"{field}.background"])
            columns[field][rows] = arrays[f"{field}.values"][saved]
    return columns


def _sample(ids: Ints, values: NDArray[Any], fraction: float) -> NDArray[np.bool_]:
    """That fraction of the atoms, and one of each whole number: a grain or a void is known again by a few of them."""
    if fraction >= 1:
        return np.ones(len(ids), bool)
    # Multiples of the golden ratio spread evenly, whatever pattern the lattice gives the IDs.
    chosen = ids * 0.6180339887498949 % 1 < fraction
    chosen[np.unique(np.floor(values), return_index=True)[1]] = True
    return chosen
