"""Finds the LAMMPS library and starts it."""

from __future__ import annotations

import os
import shutil
from pathlib import Path
from typing import Any

from ..core.errors import InputError

INSTALL_HINT = "install the package with its [lammps] extra"


def world() -> Any:
    """MPI's world. Loading it first is also what lets the LAMMPS wheel find its MPI library."""
    try:
        import mpi4py

        mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(f"mpi4py finds no MPI library: {INSTALL_HINT}, or load your cluster's MPI") from error
    vendor = MPI.get_vendor()[0]
    # Under another MPI's mpiexec, MPICH aborts obscurely as it starts, and Open MPI runs a lone copy in each process.
    foreign = vendor == "MPICH" and "OMPI_COMM_WORLD_SIZE" in os.environ
    if not foreign and not MPI.Is_initialized():
        MPI.Init_thread(MPI.THREAD_FUNNELED)
    if foreign or int(os.environ.get("PMI_SIZE", 1)) > 1 == MPI.COMM_WORLD.Get_size():
        raise InputError(f"this mpiexec does not belong to {vendor}: `lammps-surface info` names the right one")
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
