"""Commands in processes of their own."""

import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.support.lammps_runs import ROOT

TIME_LIMIT = 120


def python(*words):
    return [sys.executable, *map(str, words)]


def analyze(*words):
    return python("-m", "lammps_surface", "analyze", *words)


def on_ranks(ranks, command, folder):
    return finish([Path(sysconfig.get_path("scripts"), "mpiexec"), "-n", str(ranks), *command], folder)


def run_on_ranks(module, ranks):
    run = on_ranks(ranks, python("-m", "mpi4py", "-m", module), ROOT)
    assert run.returncode == 0, run.stderr
    return run.stdout


def finish(command, folder, **options):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    with subprocess.Popen(command, cwd=folder, text=True, **pipes) as process:
        try:
            out, err = process.communicate(timeout=TIME_LIMIT)
        except subprocess.TimeoutExpired:
            process.terminate()  # mpiexec passes this on to its ranks
            pytest.fail(f"{command} hangs:\n{process.communicate(timeout=30)}")
    return subprocess.CompletedProcess(command, process.returncode, out, err)
