"""Reads LAMMPS's text dumps of the styles `atom` and `custom`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..._kernels.rows import from_fractions
from ...core.arrays import Floats
from .file_frame import NAME_COLUMNS, Atoms, Header, Unparsed, checked_ids
from .rows import Rows, finite_numbers, is_number
from .text import Text

# In order of preference: wrapped coordinates keep more digits.
_COORDINATE_FORMS = ("", "s", "u", "su")
_USER_COLUMN = re.compile(r"([cfvid]|[id]2)_(.*)", re.IGNORECASE)
_STANDARD_COLUMN = re.compile(
    r"id|mol|type|typelabel|element|mass|q|radius|diameter|procp?1?|[xyz](s|u|su)?|(i|v|f|mu|tq|omega|angmom)[xyz]"
)


def dump_frames(text: Text, pbc: tuple[bool, ...] | None, alone: bool) -> Iterator[Unparsed]:
    """`alone` says that no other file has frames."""
    units = None
    while text.peek() is not None:
        header, count, names = read_header(text)
        # LAMMPS states the units once.
        units = header.units or units
        place, rows = f"{text.path}, line {text.number}", text.rows(count)
        caveat = check_length(text, rows, count, len(names), header.step, alone)
        following = text.peek()
        if following is not None and not "ITEM:".startswith(following[:5].upper()):
            text.line()
            raise text.error(f"expected ITEM: after the {count} atoms that the header gives, not {following[:40]!r}")
        parse = partial(_parse, replace(header, units=units).with_pbc(pbc), names, rows)
        yield Unparsed(place, parse, header.step, caveat=caveat)
        alone = False


def dump_share(text: Text, pbc: tuple[bool, ...], share: int, shares: int) -> Atoms | None:
    """One of so many equal parts of the first frame. None if it is cut off, or its IDs or types need the others."""
    header, count, names = read_header(text)
    for passed in range(share + 1):
        wanted = count * (passed + 1) // shares - count * passed // shares
        rows = text.rows(wanted)
    if rows.count < wanted or text.unterminated or not {"id", "type"} <= set(names):
        return None
    atoms = _parse(header.with_pbc(pbc), names, rows)
    return None if atoms.ids is None or atoms.columns["type"].dtype.kind == "U" else atoms


def check_length(text: Text, rows: Rows, count: int, width: int, step: int | None, alone: bool) -> str | None:
    """Refuse a frame that is not whole. A last line without its end is let pass, with a caveat, in a lone frame."""
    unterminated = text.unterminated and rows.count > 0
    if rows.count < count and text.peek() is not None:
        text.line()
        raise text.error(f"the next frame begins after {rows.count} of the {count} atoms that the header claims")
    if rows.count < count or (unterminated and len(rows.words(rows.count - 1)) < width):
        whole = rows.count - unterminated
        raise text.cut_off(f"the file ends after {whole} of the {count} atoms that the header claims", step)
    if not unterminated:
        return None
    doubt = text.cut_off(
        "the last line has no line end, so its last value may be cut short; add one if it is not", step
    )
    if not alone or text.broken:
        raise doubt
    return str(doubt)


def read_header(text: Text) -> tuple[Header, int, list[str]]:
    """Everything up to a frame's atoms, their number, and the names of their columns."""
    values: dict[str, str] = {}
    box, count, step, time = None, None, None, None

    def take() -> str:
        line = text.next_filled()
        if line is None or text.unterminated:
            raise text.cut_off("the file ends within the header", step)
        return line.partition("#")[0].strip()

    while True:
        line = take()
        if line[:5].upper() != "ITEM:":
            raise text.error(f"expected a line that starts with ITEM:, not {line[:40]!r}")
        words = line[5:].split()
        item = " ".join(words).upper()
        if item in values:
            raise text.error(f"ITEM: {item} comes a second time before any ITEM: ATOMS")
        if item.split()[:1] == ["ATOMS"]:
            break
        if item.startswith("BOX BOUNDS"):
            flags = _box_flags(text, words[2:])
            box = _box(text, flags, [_box_line(text, take(), flags) for _ in range(3)])
        elif item == "NUMBER OF ATOMS":
            count = text.atom_count(values.setdefault(item, take()))
        elif item == "TIMESTEP":
            if not re.fullmatch(r"[-+]?[0-9]{1,19}", values.setdefault(item, take())):
                raise text.error(f"the time step must be a whole number, not {values[item][:40]!r}")
            step = int(values[item])
        elif item == "TIME":
            if not (numbers := finite_numbers([values.setdefault(item, take())])):
                raise text.error(f"the time must be a number, not {values[item][:40]!r}")
            time = numbers[0]
        elif item == "UNITS":
            values[item] = take().lower()
        elif item.startswith(("NUMBER OF", "GRID", "DIMENSION")):
            raise text.error(f"ITEM: {item[:40]} belongs to a local or grid dump; use dump atom or dump custom")
        else:
            while (text.peek() or "ITEM:")[:5].upper() != "ITEM:":
                text.line()
    if box is None or count is None:
        raise text.error(f"ITEM: {'BOX BOUNDS' if box is None else 'NUMBER OF ATOMS'} is missing before the atoms")
    names = [column_name(word) for word in words[1:]]
    _coordinate_columns(names, box, text)
    return replace(box, step=step, time=time, units=values.get("UNITS")), count, names


def column_name(word: str) -> str:
    """LAMMPS's own names are lower case. Those that a user chose keep theirs."""
    if user := _USER_COLUMN.fullmatch(word):
        return f"{user[1].lower()}_{user[2]}"
    return word.lower() if _STANDARD_COLUMN.fullmatch(word.lower()) else word


def restricted_cell(lengths: Floats, xy: float, xz: float, yz: float) -> Floats:
    return np.diag(lengths) + np.array([[0, 0, 0], [xy, 0, 0], [xz, yz, 0]])


def tilt_margins(xy: float, xz: float, yz: float) -> Floats:
    """How far a tilted cell's bounding box, which is what dumps give, reaches past its low and high bounds."""
    along_x = (0, xy, xz, xy + xz)
    return np.array([[min(along_x), max(along_x)], [min(0, yz), max(0, yz)], [0, 0]])


def _box_flags(text: Text, words: list[str]) -> list[str]:
    flags = [word.lower() for word in words]
    if not re.fullmatch(r"(xy xz yz |abc origin )?((pp |[fsm]{2} ){3})?", "".join(f"{flag} " for flag in flags)):
        raise text.error(f"expected three boundary flags such as `pp pp fs`, not {' '.join(words)[:60]!r}")
    return flags


def _box_line(text: Text, line: str, flags: list[str]) -> list[str]:
    words, width = line.split(), 4 if "abc" in flags else 3 if "xy" in flags else 2
    if len(words) != width or finite_numbers(words) is None:
        raise text.error(f"this line of the box needs {width} finite numbers, not {line[:80]!r}")
    return words


def _box(text: Text, flags: list[str], lines: list[list[str]]) -> Header:
    numbers = np.array([finite_numbers(words) for words in lines])
    boundaries = flags[-3:] if flags[-1:] not in ([], ["yz"], ["origin"]) else []
    pbc = tuple(flag == "pp" for flag in boundaries or ["pp"] * 3)
    if "abc" in flags:
        cell, origin = numbers[:, :3].copy(), numbers[:, 3].copy()
    else:
        tilts = numbers[:, 2] if "xy" in flags else np.zeros(3)
        origin, high = (numbers[:, :2] - tilt_margins(*tilts)).T
        if np.any((high < origin) | ((high == origin) & pbc)):
            raise text.error(f"the box has no volume: its edges are {(high - origin).tolist()}")
        cell = restricted_cell(high - origin, *tilts)
    title = " ".join(["ITEM: BOX BOUNDS", *flags, *([] if boundaries else ["pp"] * 3)])
    box_lines = (title, *(" ".join(map(repr, row)) for row in numbers.tolist()))
    return Header(cell, origin, pbc, box_lines=box_lines, pbc_assumed=not boundaries)


def _coordinate_columns(names: list[str], header: Header, text: Text | None = None) -> list[str]:
    forms = _COORDINATE_FORMS
    if (whole := next((form for form in forms if all(axis + form in names for axis in "xyz")), None)) is not None:
        return [axis + whole for axis in "xyz"]
    forms = ("", "u", "s", "su")
    chosen = [next((axis + form for form in forms if axis + form in names), "") for axis in "xyz"]
    if text is not None and not all(chosen):
        axis = "xyz"[chosen.index("")]
        raise text.error(f"there is no column {axis}, {axis}s, {axis}u or {axis}su among {' '.join(names)[:200]!r}")
    tilted = header.cell is not None and np.any(header.cell != np.diag(np.diag(header.cell)))
    if text is not None and tilted and not all("s" in name for name in chosen) and chosen != ["x", "y", "z"]:
        raise text.error(f"the columns {' '.join(chosen)} mix kinds of coordinate, which a tilted box does not allow")
    return chosen


def _parse(header: Header, names: list[str], rows: Rows) -> Atoms:
    first = dict(zip(names, rows.words(0) if rows.count else [], strict=False))
    # `dump_modify colname` can put text under other names.
    worded = {name for name, word in first.items() if word[0].isalpha() and not is_number(word)}
    worded = {name for name in worded if name == "type" or not _STANDARD_COLUMN.fullmatch(name)}
    coordinates = _coordinate_columns(names, header)
    columns, positions = rows.parse(names, worded.union(NAME_COLUMNS), coordinates)
    scaled = np.array(["s" in name for name in coordinates])
    if scaled.any() and header.cell is not None:
        cartesian = from_fractions(positions, header.cell, header.origin)
        positions = cartesian if scaled.all() else np.where(scaled, cartesian, positions)
    return Atoms(header, positions, columns, checked_ids(rows, columns))
