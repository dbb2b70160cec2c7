"""CSV tables that grow by a few rows at each analysis, and are continued after a restart."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...core.communicator import Communicator
from ...core.errors import InputError
from .safe_writes import file_errors, replace_end, replacing

Row = dict[str, Any]
Parsers = Mapping[str, Callable[[str], Any]]

_REMEDY = "correct it, move the file or choose another name"


def csv_path(path: object, argument: str) -> Path:
    if not isinstance(path, str | os.PathLike) or Path(path).suffix != ".csv":
        raise InputError(f"{argument} must be a name that ends in .csv, not {path!r}")
    return Path(path).absolute()


def whole(text: str) -> int:
    # Three digits after a point may be thousands.
    if not re.fullmatch(r"-?\d{1,19}(\.00?)?", text):
        raise ValueError("a whole number in plain digits")
    return int(text.partition(".")[0])


def finite(text: str) -> float:
    if not re.fullmatch(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", text) or not math.isfinite(float(text)):
        raise ValueError("a plain number")
    return float(text)


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    with replacing(path) as file:
        file.write(_lines([columns]))
        file.write(_rows(columns, rows))


class Table:
    """Rows in order of their `step`, each analysis's written at once. Only one rank may use it.

    An existing file must have the columns in `needed`, whose cells those functions parse. Its other columns are kept.
    Columns that it lacks are added, and are empty in its rows unless they have a value in `defaults`.
    """

    def __init__(self, path: Path, columns: Sequence[str], needed: Parsers, defaults: Row | None = None) -> None:
        self.path, self._defaults = path, defaults or {}
        self._own_columns = self._columns = ["step", *columns]
        self._needed = {"step": whole, **needed}
        self.last_step: int | None = None
        # Where the rows of the last step begin.
        self._last_start = 0

    def read(self) -> list[Row]:
        """The rows so far, also after a spreadsheet has saved them."""
        with file_errors("read", self.path):
            text = _decoded(self.path.read_bytes()) if self.path.exists() else ""
        if not text.strip():
            return []
        delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
        try:
            lines = [(reader.line_num, cells) for raw in reader if any(cells := [cell.strip() for cell in raw])]
        except csv.Error as error:
            raise InputError(f"{self.path}, line {reader.line_num}: {error}; {_REMEDY}") from None
        header = [name.lower() if name.lower() in self._own_columns else name for name in lines[0][1]] if lines else []
        for name in self._needed:
            if header.count(name) != 1:
                raise InputError(f"{self.path} exists, but its first line lacks one column named {name}: {_REMEDY}")
        if len(lines[-1][1]) < len(header) and not text.endswith(("\n", "\r")):
            lines.pop()  # the run was killed while it wrote this line
        self._columns = list(dict.fromkeys([*filter(None, header), *self._own_columns]))
        rows = [self._parsed(header, cells, number, delimiter != ",") for number, cells in lines[1:]]
        return sorted(rows, key=lambda row: row["step"])

    def cut(self, step: float, rows: list[Row], archive: Path | None) -> None:
        """Rewrite the rows that were read, with those from that step on moved to the archive or dropped."""
        kept = [row for row in rows if row["step"] < step]
        if archive is not None:
            write_csv(archive, self._columns, rows[len(kept) :])
        write_csv(self.path, self._columns, kept)
        self.last_step = kept[-1]["step"] if kept else None
        last_rows = _rows(self._columns, (row for row in kept if row["step"] == self.last_step))
        with file_errors("read", self.path):
            self._last_start = self.path.stat().st_size - len(last_rows)

    def write(self, step: int, rows: Iterable[Mapping[str, Any]], replace: bool) -> None:
        """Add rows at the end. With `replace`, they take the place of the last rows if those are of that step."""
        text = _rows(self._columns, ({**row, "step": step} for row in rows))
        with file_errors("write", self.path):
            if not self.path.exists() or self.path.stat().st_size == 0:
                self.cut(step, [], None)
            end, again = self.path.stat().st_size, step == self.last_step
            replace_end(self.path, min(self._last_start, end) if again and replace else end, text)
        if not again:
            self.last_step, self._last_start = step, end

    def _parsed(self, header: list[str], cells: list[str], line: int, decimal_commas: bool) -> Row:
        if any(cell and not name for name, cell in itertools.zip_longest(header, cells) if name != ""):
            raise InputError(f"{self.path}, line {line}: there are more cells than columns; {_REMEDY}")
        row: Row = self._defaults | dict(itertools.zip_longest(header, cells, fillvalue=""))
        for name in row.keys() & self._own_columns if decimal_commas else ():
            row[name] = row[name].replace(",", ".")
        for name, parse in self._needed.items():
            try:
                row[name] = parse(row[name])
            except ValueError as error:
                cause = f"{name} is {row[name][:40]!r}, not {error}"
                raise InputError(f"{self.path}, line {line}: {cause}; {_REMEDY}") from None
        return row


def cut_tables(tables: Sequence[Table], step: float) -> list[list[Row]]:
    """Move the rows from that step on to `NAME.old1.csv`, or the next free name, and return the others."""
    contents = [table.read() for table in tables]
    archives: Sequence[Path | None] = [None] * len(tables)
    if any(rows and rows[-1]["step"] >= step for rows in contents):
        names = ([table.path.with_suffix(f".old{number}.csv") for table in tables] for number in itertools.count(1))
        archives = next(paths for paths in names if not any(path.exists() for path in paths))
    for table, rows, archive in zip(tables, contents, archives, strict=True):
        table.cut(step, rows, archive)
    return [[row for row in rows if row["step"] < step] for rows in contents]


class TableSeries:
    """A table that is continued, replaced on the same step and set aside when time goes back, like a mesh series."""

    def __init__(self, path: object, argument: str, columns: Sequence[str]) -> None:
        self._table = Table(csv_path(path, argument), columns, dict.fromkeys(columns[:2], finite))
        self._opened = False

    def write(self, step: int, rows: Iterable[Mapping[str, Any]], ranks: Communicator) -> None:
        """Write rank 0's rows. Collective."""
        table = self._table
        with ranks.shared_errors():
            if ranks.rank == 0:
                if not self._opened:
                    cut_tables([table], math.inf)
                    self._opened = True
                if table.last_step is not None and table.last_step > step:
                    cut_tables([table], step)
                table.write(step, rows, replace=True)


def _rows(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> bytes:
    return _lines([row.get(name, "") for name in columns] for row in rows)


def _lines(rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def _cell(value: Any) -> Any:
    if isinstance(value, tuple):
        return " ".join(map(str, value))
    # Ten digits hide the round-off that differs with the number of ranks.
    return f"{value:.10g}" if isinstance(value, float) else value


def _decoded(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        # The package writes only ASCII, so the code page can affect nothing but a user's own notes.
        return content.decode("latin-1")
