import pytest
from lammps_runs import Build

BUILDS = ["wheel", pytest.param("system", marks=pytest.mark.system_lammps)]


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
