"""Options that select the tests which need more than `make test` installs, and the fixtures that run programs."""

import json
import signal
from dataclasses import dataclass

import pytest

from lammps_surface.cli.main import main
from tests.support.lammps_runs import ROOT, Build
from tests.support.processes import on_ranks, python

BUILDS = ["wheel", pytest.param("system", marks=pytest.mark.system_lammps)]

OPTIONAL = {
    "system_lammps": "runs the `lmp` on PATH; DIR holds a `pip install --target` of this package",
    "viewers": "reads files back with VTK, PyVista and OVITO",
    "full_size": "runs a deck at its default size, for about a minute",
    "installs": "installs what `make dist` has built in new environments",
    "long_runs": "takes minutes",
}

# Ranks often outnumber the cores here. Each setting only saves time.
CROWDED_MACHINE = {
    # A waiting rank gives up its core rather than spin.
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1",
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT": "200",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OPENBLAS_NUM_THREADS": "1",
    # Open MPI would bind every job to the same first cores, and search for network hardware at each start.
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_pml": "ob1",
}


@pytest.fixture(scope="session", autouse=True)
def mpi_environment(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        for name, value in CROWDED_MACHINE.items():
            patch.setenv(name, value)
        # Under pytest-xdist, one worker's mpirun could otherwise remove the folder that another's has just made.
        patch.setenv("OMPI_MCA_orte_tmpdir_base", str(tmp_path_factory.mktemp("mpi")))
        yield


@pytest.fixture(scope="session", params=BUILDS)
def build(request):
    return Build.wheel() if request.param == "wheel" else Build.system(request.config.getoption("system_lammps"))


@pytest.fixture
def run(build, tmp_path):
    """Runs a deck on each build in turn."""
    return lambda deck, **options: build.run(deck, tmp_path, **options)


@pytest.fixture
def launch(tmp_path):
    """Runs a deck with `lammps-surface run`."""
    return lambda deck, **options: Build.wheel().run(deck, tmp_path, **options)


@pytest.fixture(scope="session")
def written(tmp_path_factory):
    """The folder of files that LAMMPS wrote."""
    folder = tmp_path_factory.mktemp("written")
    result = on_ranks(2, python("-m", "mpi4py", ROOT / "tests/support/written_by_lammps.py"), folder)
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


def pytest_addoption(parser):
    for name, meaning in OPTIONAL.items():
        kind = {"metavar": "DIR"} if name == "system_lammps" else {"action": "store_true"}
        parser.addoption(f"--{name.replace('_', '-')}", help=f"also select each test that {meaning}", **kind)


def pytest_configure(config):
    for name, meaning in OPTIONAL.items():
        config.addinivalue_line("markers", f"{name}: {meaning}")


def pytest_collection_modifyitems(config, items):
    unwanted = [name for name in OPTIONAL if not config.getoption(name)]
    left_out = {item for item in items if any(item.get_closest_marker(name) for name in unwanted)}
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = [item for item in items if item not in left_out]
