"""`lammps-surface plot`."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..io.readers.records import is_table, read_columns, read_events
from ..io.readers.trajectory import Trajectory
from ..io.writers.distribution_tables import DISTRIBUTION_COLUMNS
from ..io.writers.mesh_files import MESH_SUFFIXES, read_mesh, series_files
from ..io.writers.outputs import Names
from ..io.writers.safe_writes import replacing
from ..io.writers.void_tables import KINDS
from . import values
from .analyze import CUT_OFF_STATUS

_PICTURES = (".png", ".svg", ".pdf")
_SERIES_PANELS = 3
_MOST_PANELS = 24
_HORIZONTAL = ("step", "time", "frame")
_FAVOURITES = ["void_count", "void_volume", "volume", "area", "sphericity", "total_volume", "roughness"]
_FAVOURITES += ["grain_count", "boundary_area", "fcc_atoms", "hcp_atoms", "other_atoms"]


def add_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="a table (.csv .json .jsonl), a mesh, a .pvd series, or atoms")
    add("-o", "--output", type=Path, metavar="OUT", help=".png, .svg or .pdf; FILE's name with .png by default")
    add("--fields", type=_names, metavar="NAME,...", help="the columns of a table to draw against the step")
    add("--against", metavar="NAME", help="another column for the horizontal axis")
    add("--events", type=Path, metavar="FILE.csv", help="events to mark; by default those of NAME.events.csv")
    add("--histogram", type=_names, metavar="NAME,...", help="draw the distribution of these columns")
    add("--bins", type=values.whole(1), metavar="N", help="of a histogram")
    add("--frames", type=values.frames, metavar="N|START:STOP:STRIDE", help="of a .pvd series, or of atoms")
    add("--view", type=float, nargs=2, default=(20, 30), metavar=("ELEVATION", "AZIMUTH"), help="in degrees")
    add("--title", help="shown as typed")


def main(options: Namespace) -> int:
    path, status = options.file, 0

    def cut_off(message: str) -> None:
        nonlocal status
        status = CUT_OFF_STATUS
        _warn(message)

    target = options.output or Path(path.with_suffix(".png").name if path.name else "plot.png")
    if target.suffix.lower() not in _PICTURES:
        raise InputError(f"{target}: a picture's name must end in {', '.join(_PICTURES)}")
    place = Names([path, *([options.events] if options.events else [])]).claim(target)
    if find_spec("matplotlib") is None:
        raise InputError("plot needs Matplotlib: pip install 'lammps-surface[plot]'")
    from . import charts, pictures

    with charts.style():
        if path.suffix.lower() in (".pvd", *MESH_SUFFIXES):
            if options.fields or options.histogram or not np.isfinite(options.view).all():
                raise InputError(f"{path} is a mesh, which takes only --frames, --title and a finite --view")
            figure = pictures.meshes([(title, read_mesh(file)) for title, file in _mesh_files(options)], *options.view)
        elif not is_table(path):
            columns, status = _atom_columns(options)
            figure = charts.histograms(columns, options.bins, "atoms")
        elif options.histogram:
            figure = charts.histograms(
                _picked(path, read_columns(path, cut_off), options.histogram), options.bins, "rows"
            )
        else:
            table, sizes = read_columns(path, cut_off), ("step", *DISTRIBUTION_COLUMNS)
            if table.keys() >= set(sizes) and not (options.fields or options.against):
                figure = charts.distributions(*(table[name] for name in sizes))
            else:
                figure = charts.time_series(*_time_series(options, table, cut_off))
        if options.title:
            figure.suptitle(options.title)
        with replacing(place) as file:
            figure.savefig(file, format=target.suffix.lower()[1:])
    print(f"Wrote {target}")
    return status


def _mesh_files(options: Namespace) -> list[tuple[str, Path]]:
    path, frames = options.file, options.frames
    if path.suffix.lower() != ".pvd":
        return [("", path)]
    files = [(f"step {step}", file) for step, file in series_files(path)]
    if frames is None:
        chosen = [files[k] for k in np.linspace(0, len(files) - 1, min(len(files), _SERIES_PANELS)).astype(int)]
    else:
        chosen = files[frames if isinstance(frames, slice) else slice(frames, frames + 1 or None)]
    if not 0 < len(chosen) <= _MOST_PANELS:
        raise InputError(f"{path} has {len(files)} frames: choose from 1 to {_MOST_PANELS} of them with --frames")
    return chosen


def _warn(message: object) -> None:
    print(f"lammps-surface: WARNING: {message}", file=sys.stderr)


def _atom_columns(options: Namespace) -> tuple[dict[str, np.ndarray], int]:
    path, trajectory = options.file, Trajectory(options.file, None, None, _warn)
    parts = []
    for _, unparsed in trajectory.chosen(-1 if options.frames is None else options.frames):
        columns = {name: column for name, column in unparsed.parse().columns.items() if column.dtype.kind != "U"}
        if not options.histogram:
            raise InputError(
                f"{path} holds atoms: draw one of {' '.join(columns)} with --histogram, or first make a mesh or a "
                "table with `lammps-surface analyze`"
            )
        parts.append(_picked(path, columns, options.histogram))
    if not parts:
        raise InputError(f"{path}: --frames selects none of its frames")
    pooled = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return pooled, CUT_OFF_STATUS if trajectory.cut_off else 0


def _time_series(options: Namespace, table: dict[str, np.ndarray], warn: Callable[[str], None]) -> tuple[Any, ...]:
    path = options.file
    against = options.against or next((name for name in _HORIZONTAL if name in table), next(iter(table)))
    [(against, along)] = _picked(path, table, [against]).items()
    item = next((name for name in ("void", "body", "grain") if name in table and "other_grain" not in table), None)
    others = [name for name in table if name not in (*_HORIZONTAL, against, item)]
    varying = [name for name in others if np.ptp(table[name]) and name != "atoms"]
    fields = options.fields or [name for name in _FAVOURITES if name in others][:3] or (varying or others)[:4]
    if not 0 < len(fields) <= _MOST_PANELS:
        raise InputError(f"{path}: choose from 1 to {_MOST_PANELS} columns to draw against {against} with --fields")
    beside = path.with_suffix(".events.csv")
    events = (
        read_events(options.events or beside, warn) if options.events or beside.exists() else _counted_events(table)
    )
    if events and against != "step":
        steps, first = np.unique(_picked(path, table, ["step"])["step"], return_index=True)
        events = [(float(np.interp(step, steps, along[first])), kind) for step, kind in events]
    return against, along, _picked(path, table, fields), None if item is None else (item, table[item]), events


def _counted_events(table: dict[str, np.ndarray]) -> list[tuple[float, str]]:
    """A table of global fields has running counts of the events."""
    counts = {kind: table[f"{kind}_count"] for kind in KINDS if f"{kind}_count" in table and "step" in table}
    return [(step, kind) for kind, count in counts.items() for step in table["step"][1:][np.diff(count) > 0]]


def _picked(path: Path, columns: dict[str, np.ndarray], names: Iterable[str]) -> dict[str, np.ndarray]:
    """`volume` also finds a deck's `c_NAME_volume`, if there is only one."""
    picked = {}
    for name in names:
        like = [known for known in columns if known.lower() == name.lower()]
        ending = [known for known in columns if known[:2] in ("c_", "v_") and known.endswith(f"_{name}")]
        shortest = [known for known in ending if known.count("_") == name.count("_") + 2]
        found = [name] if name in columns else like or shortest or ending
        if len(found) != 1:
            raise InputError(f"{path} has no one column of numbers named {name}; it has {' '.join(columns)}")
        picked[found[0]] = columns[found[0]]
    return picked


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]
