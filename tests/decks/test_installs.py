"""Installed outside the checkout, in each way that it is distributed, the package runs the demo deck."""

import shutil
import subprocess
import venv

import pytest

from tests.support.lammps_runs import ROOT, Build

pytestmark = [pytest.mark.installs, pytest.mark.timeout(1200)]


@pytest.fixture(scope="module")
def sources():
    """What `make dist` has built."""
    (wheel,), (sdist,) = ROOT.glob("dist/*.whl"), ROOT.glob("dist/*.tar.gz")
    # Older versions of pip reject a git URL without a host.
    repository = ROOT.as_uri().replace("file://", "git+file://localhost")
    return {"wheel": wheel.as_uri(), "sdist": sdist.as_uri(), "git": repository}


@pytest.mark.parametrize("source", ["wheel", "sdist", "git"])
def test_the_demo_deck_runs(sources, source, tmp_path):
    venv.create(tmp_path / "env", with_pip=True)
    scripts = tmp_path / "env/bin"
    subprocess.run([scripts / "pip", "install", "--quiet", f"lammps-surface[lammps] @ {sources[source]}"], check=True)
    build = Build.wheel(scripts)
    assert f"in {tmp_path}/env/" in build.start([scripts / "lammps-surface", "info"], tmp_path).out.splitlines()[0]
    shutil.copy(ROOT / "input_decks/in.void_growth", tmp_path)
    first, *_, last = build.run(tmp_path / "in.void_growth", tmp_path).thermo()
    assert last["void_volume"] > 2 * first["void_volume"] > 0
    shutil.rmtree(tmp_path / "env")  # about a gigabyte
