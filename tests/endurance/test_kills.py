"""Whenever a run is killed, every file opens and holds all that was finished."""

import json
import os
import random
import signal
import subprocess
import sys
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lammps_surface.core.communicator import Communicator
from lammps_surface.io.writers.mesh_series import MeshSeries
from tests.endurance.decks import ANALYZE, PROBES, RANK, SAMPLE, WRITERS, finished, hooked, write_trajectory
from tests.endurance.probes import keep_every_state
from tests.support.deck_parts import python
from tests.support.mesh_files import read_series
from tests.support.processes import TIME_LIMIT, analyze, finish


def assert_nothing_is_lost(copies, at_least):
    states = [finished(copies / str(number)) for number in range(len(list(copies.iterdir())))]
    assert len(states) >= at_least
    for number, (before, after) in enumerate(pairwise(states), 1):
        assert before <= after, f"state {number} has lost {before - after}"
    return states[-1]


@pytest.mark.parametrize(
    "names", [["Surface", "Bodies"], pytest.param(WRITERS, marks=pytest.mark.long_runs)], ids=["two", "all"]
)
def test_a_kill_after_any_call_of_a_hook(run, names):
    """Also while a second run repeats a step, and while frames are set aside because time has gone back."""
    watch = python(f"{PROBES}probes.keep_every_state('out', 'states')", "watch")
    result = run(
        SAMPLE + hooked({name: WRITERS[name] for name in names}) + watch + "run 1\nrun 1\nreset_timestep 1\nrun 0",
        ranks=1,
    )
    assert assert_nothing_is_lost(result.folder / "states", 20) == finished(result.folder / "out")
    assert list(read_series(result.folder / "out/surface.old1.pvd")) == [1, 2]


def test_a_kill_after_any_call_of_analyze(tmp_path):
    write_trajectory(tmp_path / "in.dump", 2)
    code = f"{PROBES}from lammps_surface.cli.main import main\nprobes.keep_every_state('out', 'states')\n"
    result = finish([sys.executable, "-c", code + "sys.exit(main(sys.argv[1:]))", "analyze", *ANALYZE], tmp_path)
    assert result.returncode == 0, result.stderr
    assert assert_nothing_is_lost(tmp_path / "states", 30) == finished(tmp_path / "out")


def test_a_kill_at_any_byte_of_an_index_entry(tmp_path):
    series, nothing = MeshSeries(tmp_path / "out/m.pvd"), np.empty((0, 3), int)
    for step in (0, 1):
        series.write_tagged(step, nothing, nothing, {}, {}, Communicator())
    keep_every_state(tmp_path / "out", tmp_path / "states")
    series.write_tagged(2, nothing, nothing, {}, {}, Communicator())
    sys.setprofile(None)
    indices = [path.read_bytes() for path in sorted(tmp_path.glob("states/*/m.pvd"))]
    assert len(set(indices)) == 3
    for before, after in pairwise(indices):
        for cut in (at for at in range(len(after)) if after[at] != before[at]):
            (tmp_path / "out/m.pvd").write_bytes(after[:cut] + before[cut:])
            assert list(read_series(tmp_path / "out/m.pvd")) in ([0, 1], [0, 1, 2])


def wait_until(ready, process):
    deadline = time.monotonic() + TIME_LIMIT
    while not ready():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.timeout(1800)
@pytest.mark.parametrize(("kills", "ranks"), [(1, 1), pytest.param(12, 2, marks=pytest.mark.long_runs)])
def test_a_run_is_killed_and_restarted(build, tmp_path, kills, ranks):
    chance, kept, log = random.Random(9), set(), tmp_path / "steps"
    tell = python(f"import os\nopen('pid' + str({RANK}), 'w').write(str(os.getpid()))", "tell")
    tell += hooked(WRITERS) + "fix tell all print 1 $(step) file steps screen no title -1\n"
    resume = "read_restart start.restart\npair_style eam\npair_coeff * * Cu_u3.eam\nfix move all nve\n"
    for turn in range(kills):
        start = resume + tell if turn else SAMPLE + tell + "run 1\nwrite_restart start.restart\n"
        (tmp_path / "in.test").write_text(start + "run 100000")
        log.write_text("")
        command = [*build.mpiexec, str(ranks), *build.program, "-in", "in.test"]
        with subprocess.Popen(command, cwd=tmp_path, env=build.environment, stdout=subprocess.DEVNULL) as process:
            try:
                wait_until(lambda: len(log.read_text().split()) > 4, process)
                time.sleep(chance.uniform(0, 0.2))
                os.kill(int((tmp_path / f"pid{turn % ranks}").read_text()), signal.SIGKILL)
                assert process.wait(TIME_LIMIT) != 0
            finally:
                process.terminate()
        before, kept, done = kept, finished(tmp_path / "out"), int(log.read_text().split()[-1])
        assert before <= kept
        for name in ("surface", "voids", "grains"):
            assert list(read_series(tmp_path / f"out/{name}.pvd"))[: done + 1] == list(range(done + 1))
        for name in ("bodies", "stress", "grains"):
            assert list(pd.read_csv(tmp_path / f"out/{name}.csv").step)[: done + 1] == list(range(done + 1))


@pytest.mark.long_runs
@pytest.mark.parametrize("seed", range(12))
def test_analyze_is_killed(tmp_path, seed):
    write_trajectory(tmp_path / "in.dump", 200)
    printed = Path(tmp_path, "printed")
    with printed.open("w") as file, subprocess.Popen(analyze(*ANALYZE, "--json"), cwd=tmp_path, stdout=file) as process:
        try:
            wait_until(lambda: printed.stat().st_size, process)
            time.sleep(random.Random(seed).uniform(0, 0.3))
        finally:
            process.kill()
    records, items = printed.read_text().splitlines(), finished(tmp_path / "out")
    assert 0 < len(records) < 200
    assert {(name, line) for name in ("all.json", "all.jsonl", "all.json.gz") for line in records} <= items
    assert list(read_series(tmp_path / "out/mesh.pvd"))[len(records) - 1] == json.loads(records[-1])["step"]
