"""`lammps-surface analyze`."""

from __future__ import annotations

import os
import signal
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any, TextIO

from ..analysis.surface.heights import FACES
from ..core.communicator import Communicator
from ..core.errors import InputError
from ..core.thread_count import default_threads, under_mpiexec
from ..hook.installation import world
from ..io.readers.trajectory import Trajectory
from ..io.writers.outputs import Format, json_line
from . import values
from .analyses import ANALYSES, Analysis
from .destinations import Destinations
from .pipeline import Pipeline, Report
from .summary import Progress, Summary

CUT_OFF_STATUS = 3
# Each thread holds a frame, so the default stays modest on a large node.
_MOST_DEFAULT_THREADS = 8


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="dump, data, XYZ...; * stands for a step, %% for a rank"
    )
    add = parser.add_argument_group("analyses").add_argument
    for analysis in ANALYSES:
        add(f"--{analysis.name.replace('_', '-')}", action="store_true", help=analysis.help)

    add = parser.add_argument_group("input").add_argument
    add(
        "--frames",
        type=values.frames,
        default=slice(None),
        metavar="N|START:STOP:STRIDE",
        help="from 0; -1 is the last",
    )
    add("--types", type=values.kinds, metavar="T,...", help="analyze only these types or elements")
    add("--boundary", type=values.boundary, metavar="ppf", help="periodic (p) or open (f) axes, in place of the file's")
    add("--atom-style", metavar="STYLE", help="of a data file that does not say")

    add = parser.add_argument_group("parameters").add_argument
    add(
        "--radius",
        "--radii",
        type=values.radii,
        metavar="R",
        help="a number, TYPE=R,..., a column's name or 'elements'",
    )
    add("--probe", type=values.positive, metavar="P", help="the probe's radius")
    add("--cutoff", type=values.positive, metavar="D", help="of a bond, for --bond-pairs, --defects and --grains")
    add("--adaptive", action="store_true", help="--bond-pairs gives each atom its own cutoff")
    add("--reach", type=values.positive, metavar="D", help="how far a closed cell of --voronoi may reach")
    add("--smooth", type=values.whole(0), metavar="SWEEPS", help="0 for surfaces and 10 for grains by default")
    add("--labels", metavar="COLUMN", help="--grains takes them from this column, such as type or mol")
    add("--min-volume", type=values.not_negative, default=0.0, metavar="V", help="--voids leaves out smaller ones")
    add("--face", default="+z", choices=FACES, help="for --heights; +z by default")

    add = parser.add_argument_group("output").add_argument
    several: dict[str, Any] = {"action": "append", "type": Path, "default": [], "metavar": "OUT"}
    add("--json", action="store_true", help="print one object per frame")
    add("-o", "--output", **several, help="atoms as a dump or .xyz; global fields as .csv, .json or .jsonl")
    add("--mesh", **several, help="a .pvd series, or .vtp .vtu .vtk .ply .stl .obj .msh, with * for the step")
    add("--grain-mesh", type=Path, metavar="OUT.pvd", help="a series of the grains' boundaries")
    add("--wrap", action="store_true", help="cut meshes at the faces of the periodic cell")
    add("--void-table", type=Path, metavar="OUT.csv", help="a row per void and frame; events go to OUT.events.csv")
    add("--class-table", type=Path, metavar="OUT.json", help="the bonds behind each number of atom_class")
    add("-q", "--quiet", action="store_true", help="no progress bar and no summary")
    add("--threads", type=values.whole(1), metavar="N", help="on each rank; they share out frames and parts of frames")


def main(options: Namespace) -> int:
    ranks = Communicator(world() if under_mpiexec() else None)
    options.threads = options.threads or min(default_threads(ranks.size > 1), _MOST_DEFAULT_THREADS)
    analyses = _chosen_analyses(options)
    progress, summary = Progress(ranks.rank == 0 and not options.quiet), Summary()

    def say(kind: str, message: str) -> None:
        if ranks.rank == 0:
            progress.clear()
            print(f"lammps-surface: {kind}{message}", file=sys.stderr)

    def warn(message: object) -> None:
        say("WARNING: ", str(message))

    with ranks.shared_errors():
        trajectory = Trajectory(options.files, options.boundary, options.atom_style, warn)
        formats = [Format(path) for path in options.output]
        files = Destinations(options, formats, trajectory.files, warn) if ranks.rank == 0 else None
        frames = trajectory.chosen(options.frames)

    def deliver(report: Report) -> None:
        if (options.voids or options.grains) and summary.frames == 1 and report.header.box_lines and not report.has_ids:
            warn("the dump has no atom IDs, so voids and grains keep their numbers only if the atoms keep their order")
        if files is not None:
            files.add(report)
        summary.add(report.record, report.header)
        if options.json:
            progress.clear()
            _show(json_line(report.record), sys.stdout)
        progress.show(trajectory.share_read, summary.frames)

    # A batch system ends a job with SIGTERM, which should leave whole files as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    pipeline = Pipeline(options, analyses, formats, ranks)
    try:
        with ranks.shared_errors():
            if files is not None:
                files.open()
        progress.show(0, 0)
        pipeline.run(frames, deliver)
        with ranks.shared_errors():
            if ranks.rank == 0:
                _refuse_nothing(summary, options, trajectory.files[0])
    except BaseException as error:
        progress.clear()
        if files is not None and (kept := files.close(complete=False)):
            note = f"the {summary.frames} frame(s) done are in {', '.join(kept)}"
            if isinstance(error, InputError):
                raise InputError(f"{error} ({note})") from None
            say("", note)
        raise
    progress.clear()

    with ranks.shared_errors():
        written = [] if files is None else files.close(complete=True)
    if ranks.rank == 0 and not options.quiet:
        names = list(dict.fromkeys(["radius", *(name for analysis in analyses for name in analysis.defaults)]))
        lines = summary.setting(trajectory.files, options, names, pipeline.chosen)
        lines += [] if options.json else ["", *summary.table()]
        lines += ["", f"Wrote {', '.join(written)}"] if written else []
        _show("\n".join(lines), sys.stderr if options.json else sys.stdout)
    # Also keeps the other ranks from ending the job before rank 0 has finished.
    return CUT_OFF_STATUS if ranks.max(int(trajectory.cut_off)) else 0


def _show(text: str, stream: TextIO) -> None:
    try:
        print(text, file=stream, flush=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        # Otherwise Python fails again as it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise InputError(f"cannot write to {stream.name}: {error.strerror}") from None


def _chosen_analyses(options: Namespace) -> list[Analysis]:
    options.voids = options.voids or options.void_table is not None
    options.bond_pairs = options.bond_pairs or options.adaptive or options.class_table is not None
    options.grains = options.grains or options.labels is not None or options.grain_mesh is not None
    asked = any(getattr(options, analysis.name) for analysis in ANALYSES)
    options.surface = options.surface or bool(options.mesh or (options.smooth and not options.grains)) or not asked
    return [analysis for analysis in ANALYSES if getattr(options, analysis.name)]


def _refuse_nothing(summary: Summary, options: Namespace, path: Path) -> None:
    if summary.frames == 0:
        raise InputError(f"{path}: --frames selects none of its frames")
    if options.types and summary.most_atoms == 0:
        raise InputError(f"{path}: no atom has the type {' or '.join(map(str, options.types))}")
