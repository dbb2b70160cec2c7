"""ASE's atoms, and the formats that only ASE reads."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.frame import FARTHEST, Frame
from .file_frame import Atoms, Header, Unparsed, radii_for
from .rows import brief
from .text import Text

_NOT_OURS = "it is not a LAMMPS text dump, a data file or XYZ"


def frame_from_ase(atoms: Any, radii: Any) -> Frame:
    if not all(hasattr(atoms, name) for name in ("get_chemical_symbols", "arrays", "cell")):
        raise InputError(f"from_ase needs one ase.Atoms, not {type(atoms).__name__}")
    own = _converted(atoms, None)
    radii = radii_for(own, radii)
    return Frame(own.positions, own.header.cell, own.header.pbc, radii, own.types, own.ids, own.header.origin)


def ase_frames(text: Text, pbc: tuple[bool, ...] | None) -> Iterator[Unparsed]:
    binary = b"\0" in text.head()
    ours = f"{_NOT_OURS} (convert a binary dump or restart file with LAMMPS)" if binary else _NOT_OURS
    try:
        from ase.io import formats, iread
    except ImportError:
        raise text.error(f"{ours}; other formats need ASE: pip install 'lammps-surface[formats]'") from None
    path = str(text.path.absolute())
    try:
        form = formats.ioformats[formats.filetype(path)]
        if not form.can_read or form.name.startswith("lammps"):
            raise KeyError(form.name)
    except Exception:
        raise text.error(f"{ours}, nor in a format that ASE knows") from None
    if form.name in ("xyz", "extxyz"):
        raise text.error("the first line of XYZ must be the number of atoms")
    try:
        source: Any = path
        if form.acceptsfd and not binary:
            content = "".join(f"{line}\n" for line in iter(text.line, None)) if form.name in ("vasp", "cif") else None
            if content is not None:
                if form.name == "vasp":
                    _check_atom_counts(content)
                source = io.BytesIO(content.encode()) if form.isbinary else io.StringIO(content)
        found, images = False, iread(source, ":", form.name, parallel=False, do_not_split_by_at_sign=True)
        while (atoms := _next_quietly(images)) is not None:
            found = True
            yield Unparsed(str(text.path), partial(_converted, atoms, pbc))
    except Exception as error:
        raise InputError(f"{text.path}: ASE cannot read it as {form.name}: {brief(error)}") from None
    if not found:
        raise InputError(f"{text.path}: ASE finds no atoms in it, read as {form.name}")


def _check_atom_counts(poscar: str) -> None:
    """ASE makes a list of as many atoms as the sixth or seventh line claims."""
    for line in poscar.split("\n", 7)[5:7]:
        counts = [int(word) for word in takewhile(re.compile(r"[-+]?[\d_]+").fullmatch, line.split())]
        if max(counts, default=0) > len(poscar):
            raise ValueError(f"it claims {max(counts)} atoms in {len(poscar)} bytes")


def _next_quietly(images: Iterator[Any]) -> Any:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", DeprecationWarning)
        return next(images, None)


def _converted(atoms: Any, pbc: tuple[bool, ...] | None) -> Atoms:
    positions, cell = np.array(atoms.positions, float), np.array(atoms.cell[:], float)
    if not np.all(np.abs(cell) < FARTHEST):
        raise InputError(f"the cell must be finite and of ordinary size, not {cell.tolist()}")
    header = Header(cell if cell.any() else None, np.ravel(atoms.get_celldisp()), tuple(atoms.pbc.tolist()))
    columns = {name: atoms.arrays[name] for name in ("id", "type") if name in atoms.arrays}
    columns = {name: values for name, values in columns.items() if values.dtype.kind in "iu" and values.ndim == 1}
    columns.setdefault("type", np.array(atoms.numbers))
    # Repeating a cell in ASE repeats its IDs too.
    if "id" in columns and len(np.unique(columns["id"])) < len(positions):
        del columns["id"]
    for name, source in {"mass": "masses", "radius": "radius", "diameter": "diameter"}.items():
        if (values := atoms.arrays.get(source)) is not None and values.dtype.kind in "fiu" and values.ndim == 1:
            columns[name] = values.astype(float)
    columns |= {"element": np.array(atoms.get_chemical_symbols(), str), **dict(zip("xyz", positions.T, strict=True))}
    return Atoms(header.with_pbc(pbc), positions, columns, columns.get("id"))
