"""Chooses the subcommand."""

from __future__ import annotations

import argparse
import os
import sys
import time
from importlib.metadata import version

from ..core.errors import InputError
from . import info, run


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="lammps-surface", description="Surfaces, voids and volumes inside LAMMPS.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {version('lammps-surface')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    commands.add_parser(
        "run",
        help="run a deck, also on a LAMMPS that lacks the PYTHON package",
        usage="[mpiexec -n RANKS] lammps-surface run -in DECK [lmp flags]",
        description="Runs a deck unchanged. Flags such as -var, -log and -partition go to LAMMPS.",
    )
    commands.add_parser("info", help="say which LAMMPS and MPI are installed and how to run a deck with them")
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        # LAMMPS's flags follow rules of their own, which argparse would misread.
        if arguments[:1] == ["run"] and arguments[1:] not in (["-h"], ["--help"]):
            return run.main(arguments[1:])
        parser.parse_args(arguments)
        return info.main()
    except InputError as error:
        # MPI may be what failed, so the rank comes from mpiexec.
        if os.environ.get("PMI_RANK", os.environ.get("OMPI_COMM_WORLD_RANK", "0")) == "0":
            print(f"lammps-surface: ERROR: {error}", file=sys.stderr)
        else:
            time.sleep(0.5)  # mpiexec kills rank 0 as soon as another rank fails
        return 1
