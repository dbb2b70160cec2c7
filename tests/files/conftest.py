import json
import signal
from dataclasses import dataclass
from pathlib import Path

import pytest

from lammps_surface.cli.main import main

from .processes import on_ranks, python


@pytest.fixture(scope="session")
def written(tmp_path_factory):
    """The folder of files that LAMMPS wrote."""
    folder = tmp_path_factory.mktemp("written")
    result = on_ranks(2, python("-m", "mpi4py", Path(__file__).with_name("written_by_lammps.py")), folder)
    assert result.returncode == 0, result.stderr
    return folder


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `lammps-surface` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        handler = signal.getsignal(signal.SIGTERM)
        try:
            code = main([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
        finally:
            signal.signal(signal.SIGTERM, handler)
        outcome = Outcome(code, *capsys.readouterr())
        assert code == status, outcome
        if status in (1, 2):
            assert len(outcome.err.splitlines()) == 1, outcome.err
        return outcome

    return run
