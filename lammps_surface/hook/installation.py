"""Finds the LAMMPS library and starts it."""

from __future__ import annotations

import os
import shutil
from pathlib import Path
from typing import Any

from ..core.errors import InputError

INSTALL_HINT = "install the package with its [lammps] extra"
# Where each kind of mpiexec tells a process how many there are.
_LAUNCHED_COUNTS = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE")


def world() -> Any:
    """MPI's world. Loading it first is also what lets the LAMMPS wheel find its MPI library."""
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(f"mpi4py finds no MPI library: {INSTALL_HINT}, or load your cluster's MPI") from error
    for name in _LAUNCHED_COUNTS:
        if int(os.environ.get(name, 1)) > 1 == MPI.COMM_WORLD.Get_size():
            raise InputError(
                f"this mpiexec does not belong to {MPI.get_vendor()[0]}, so each rank would run the whole deck alone: "
                "`lammps-surface info` names the right one"
            )
    return MPI.COMM_WORLD


def start_lammps(flags: list[str]) -> Any:
    """A new instance on every rank, which finds the potentials that came with it."""
    world()
    try:
        import lammps
    except ImportError as error:
        raise InputError(f"Python finds no lammps module: {INSTALL_HINT}{_executable_hint()}") from error
    potentials = Path(lammps.__file__).parent / "share" / "lammps" / "potentials"
    if potentials.is_dir():
        folders = [os.environ.get("LAMMPS_POTENTIALS"), str(potentials)]
        os.environ["LAMMPS_POTENTIALS"] = os.pathsep.join(filter(None, folders))
    try:
        return lammps.lammps(cmdargs=flags)
    except OSError as error:
        raise InputError(f"cannot load the LAMMPS library ({error}): {INSTALL_HINT}{_executable_hint()}") from error
    except RuntimeError as error:
        raise InputError(f"LAMMPS does not start with the flags `{' '.join(flags)}`: {error}") from error


def _executable_hint() -> str:
    executable = shutil.which("lmp")
    return f", or run `{executable} -in DECK` if that has the PYTHON package" if executable else ""
