"""One frame as the text of a dump or of extended XYZ: the input's columns, then the results."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats
from ...core.box import Box
from ..readers.dump import tilt_margins
from ..readers.file_frame import Atoms, boundary_flags
from ..readers.rows import Columns
from ..readers.xyz import PROPERTIES

_ROWS_AT_ONCE = 20_000
_KINDS = {"U": "S", "f": "R", "i": "I", "u": "I", "b": "I"}


def dump_text(atoms: Atoms, step: int, results: Columns, totals: Mapping[str, Any]) -> bytes:
    """A dump has no place for the totals."""
    header, count = atoms.header, len(atoms.positions)
    given = {name: values for name, values in atoms.columns.items() if name not in results}
    if not header.box_lines:
        # ASE and OVITO refuse a dump with any text but elements.
        given = {name: values for name, values in given.items() if values.dtype.kind != "U"}
        given = {"id": np.arange(1, count + 1), "type": atoms.types} | given
        if "X" not in (symbols := _symbols(atoms)) and atoms.names:
            given["element"] = symbols
    elif not given.keys() & {"type", "element"}:
        given["type"] = atoms.types
    lines = [] if header.units is None else ["ITEM: UNITS", header.units]
    lines += [] if header.time is None else ["ITEM: TIME", repr(header.time)]
    lines += [
        "ITEM: TIMESTEP",
        str(step),
        "ITEM: NUMBER OF ATOMS",
        str(count),
        *(header.box_lines or _box_lines(atoms)),
    ]
    lines += [" ".join(["ITEM: ATOMS", *given, *results]), ""]
    return b"".join(["\n".join(lines).encode(), *_rows(list(given.values()), list(results.values()))])


def xyz_text(atoms: Atoms, step: int, results: Columns, totals: Mapping[str, Any]) -> bytes:
    header = atoms.header
    given = {name: values for name, values in atoms.columns.items() if name not in (*results, "x", "y", "z")}
    symbols = _symbols(atoms)
    if "element" in given and np.array_equal(symbols, given["element"]):
        del given["element"]
    properties = {"species": [symbols], "pos": list(atoms.positions.T), **_grouped(given)}
    listed = [*properties.items(), *((name, [values]) for name, values in results.items())]
    settings = {} if header.cell is None else {"Lattice": _quoted(header.cell), "Origin": _quoted(header.origin)}
    settings["Properties"] = ":".join(f"{name}:{_KINDS[part[0].dtype.kind]}:{len(part)}" for name, part in listed)
    settings["pbc"] = '"' + " ".join("FT"[flag] for flag in header.pbc) + '"'
    numbers = {"step": step} | ({} if header.time is None else {"time": header.time}) | dict(totals)
    settings |= {name: repr(value) for name, value in numbers.items()}
    comment = " ".join(f"{name}={value}" for name, value in settings.items())
    columns = [column for part in properties.values() for column in part]
    return b"".join([f"{len(symbols)}\n{comment}\n".encode(), *_rows(columns, list(results.values()))])


def _rows(given: list[NDArray[Any]], results: list[NDArray[Any]]) -> Iterator[bytes]:
    """The input's numbers keep every digit. Results get ten, as in the tables."""
    formats = [_format(values, "%r") for values in given] + [_format(values, "%.10g") for values in results]
    row, columns = " ".join(formats) + "\n", [*given, *results]
    for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
        parts = [values[start : start + _ROWS_AT_ONCE].tolist() for values in columns]
        yield (row * len(parts[0]) % tuple(itertools.chain.from_iterable(zip(*parts, strict=True)))).encode()


def _format(values: NDArray[Any], for_floats: str) -> str:
    if values.dtype.kind != "f":
        return "%s" if values.dtype.kind == "U" else "%d"
    return "%d" if np.all((values == np.rint(values)) & (np.abs(values) < 2**53)) else for_floats


def _box_lines(atoms: Atoms) -> list[str]:
    cell, origin = _box_around(atoms)
    flags = boundary_flags(atoms.header.pbc)
    tilts = cell[1, 0], cell[2, 0], cell[2, 1]
    bounds = np.column_stack([origin, origin + np.diag(cell)]) + tilt_margins(*tilts)
    if np.triu(cell, 1).any() or np.any(np.diag(cell) <= 0):
        kind, numbers = "abc origin ", np.column_stack([cell, origin])
    else:
        kind, numbers = ("xy xz yz ", np.column_stack([bounds, tilts])) if any(tilts) else ("", bounds)
    return [f"ITEM: BOX BOUNDS {kind}{flags}", *(" ".join(map(repr, row)) for row in numbers.tolist())]


def _box_around(atoms: Atoms) -> tuple[Floats, Floats]:
    """A dump needs three cell vectors. Where the input lacks them, they are made to hold the atoms."""
    header, pbc = atoms.header, np.array(atoms.header.pbc)
    cell = np.zeros((3, 3)) if header.cell is None else header.cell
    if np.linalg.det(cell):
        return cell, header.origin
    box = Box(cell, pbc, header.origin)
    basis = box.basis.copy()
    if np.linalg.det(basis) < 0:
        basis[np.argmin(pbc)] *= -1
    fractions = np.linalg.solve(basis.T, (atoms.positions - header.origin).T).T if len(atoms.positions) else np.eye(3)
    low, high = np.where(pbc, 0, fractions.min(axis=0) - 1), np.where(pbc, 1, fractions.max(axis=0) + 1)
    return basis * (high - low)[:, None], header.origin + low @ basis


def _symbols(atoms: Atoms) -> NDArray[np.str_]:
    """ASE accepts only elements as species, and X for an unknown one."""
    symbols = atoms.symbols
    return np.full(len(atoms.positions), "X") if symbols is None else symbols


def _grouped(columns: Columns) -> dict[str, list[NDArray[Any]]]:
    """Components become one property, under a name that cannot upset the comment line."""
    vectors = {part: name for name, parts in PROPERTIES.items() if set(parts) <= columns.keys() for part in parts}
    vectors.pop("element", None)
    ordered = sorted(columns, key=lambda name: (vectors[name], name) if name in vectors else ("", ""))
    properties: dict[str, list[NDArray[Any]]] = {}
    for name in ordered:
        key = vectors.get(name) or re.sub(r"\W", "_", re.sub(r"\[\d+\]$", "", name), flags=re.ASCII)
        while key in ("species", "pos") or (key in properties and properties[key][0].dtype != columns[name].dtype):
            key += "_"
        properties.setdefault(key, []).append(columns[name])
    return properties


def _quoted(numbers: Floats) -> str:
    return '"' + " ".join(map(repr, numbers.ravel().tolist())) + '"'
