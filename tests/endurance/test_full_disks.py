"""A write that fails names its file and cause on every rank, and leaves all that was finished.

A limit on the size of files stands in for a full disk: the system takes part of a write, and then refuses.
"""

import resource
from contextlib import contextmanager

import numpy as np
import pytest

import lammps_surface as ls
from lammps_surface.core.communicator import Communicator
from lammps_surface.io.writers.mesh_series import MeshSeries
from lammps_surface.io.writers.outputs import Format, Names, Output
from lammps_surface.io.writers.tables import TableSeries
from tests.endurance.decks import ANALYZE, PROBES, RANK, SAMPLE, WRITERS, finished, hooked, write_trajectory
from tests.endurance.probes import contents
from tests.support.deck_parts import python
from tests.support.mesh_files import read_series
from tests.support.processes import analyze, finish

EACH_WRITER = """
import resource, shutil
for name, make in {writers}.items():
    hook = ls.attach(lmp, "cu", radii=1.28, probe=1.14, computes=[eval(f"ls.computes.{{name}}({{make}})")])
    instance = __import__("lammps").lammps(ptr=lmp)
    instance.command("run 0 post no")
    instance.command(f"reset_timestep {{instance.extract_global('ntimestep') + 100}}")
    before = probes.contents("out")
    resource.setrlimit(resource.RLIMIT_FSIZE, (50, resource.RLIM_INFINITY))
    try:
        hook.update()
    except ls.InputError as error:
        print(f"> {{name}} {{{rank}}} {{probes.contents('out') == before}} {{error}}\\n", end="", flush=True)
    resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
"""


@contextmanager
def room_for(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_every_rank_gets_the_error_and_a_run_stops_with_it(run):
    writers = {name: WRITERS[name] for name in ("Surface", "Voids", "Bodies", "Heights", "Grains")}
    deck = SAMPLE + python(PROBES + EACH_WRITER.format(writers=writers, rank=RANK), "each")
    deck += hooked({"Stress": WRITERS["Stress"]})
    deck += python("import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))", "fill")
    result = run(deck + "run 10\nprint '> carried on'", flags=["-log", "none"], fails=True)
    said = sorted(line.split(maxsplit=3) for line in result.said())
    assert [words[:3] for words in said] == [[name, rank, "True"] for name in sorted(writers) for rank in "01"]
    assert all(f"cannot write {result.folder}/out/" in words[3] and "File too large" in words[3] for words in said)
    assert result.err.count("lammps-surface: ERROR") == 1
    assert f"cannot write {result.folder}/out/stress.csv: File too large" in result.err
    assert ("stress.csv", ("500", "1")) in finished(result.folder / "out")


def table_writer(folder):
    table = TableSeries(folder / "t.csv", "file", ["a", "b"])
    return lambda step, rows=3: table.write(step, [{"a": k, "b": 0.125} for k in range(rows)], Communicator())


def series_writer(folder):
    series, nothing = MeshSeries(folder / "m.pvd"), np.empty((0, 3), int)
    return lambda step: series.write_tagged(
        step, nothing, nothing, {"id": nothing[:, 0]}, {"region": nothing[:, 0]}, Communicator()
    )


def output_writer(name):
    def opened(folder):
        output = Output(Format(folder / name), Names([]))
        output.open()
        return lambda step: output.add({"step": step, "area": 0.125}, b"")

    return opened


WRITER_OF = {"t.csv": table_writer, "m.pvd": series_writer}
WRITER_OF |= {name: output_writer(name) for name in ("o.csv", "o.json", "o.jsonl", "o.json.gz")}


@pytest.mark.parametrize("name", WRITER_OF)
def test_the_disk_fills_at_any_byte(tmp_path, name):
    write, refusals = WRITER_OF[name](tmp_path), 0
    for step in range(16):
        write(step)
    kept = finished(tmp_path)
    for size in range(0, 4000, 3 if name != "m.pvd" else 23):
        try:
            with room_for(size):
                write(16)
            break
        except ls.InputError as error:
            assert f"cannot write {tmp_path / name[0]}" in str(error) and "File too large" in str(error)
            assert finished(tmp_path) == kept and not list(tmp_path.rglob(".*"))
            refusals += 1
    assert refusals > 10 and finished(tmp_path) > kept


def test_a_step_that_cannot_be_replaced_stays(tmp_path):
    write = table_writer(tmp_path)
    write(1)
    before = contents(tmp_path)
    with pytest.raises(ls.InputError, match="File too large"), room_for(len(before["t.csv"]) + 5):
        write(1, rows=9)
    assert contents(tmp_path) == before
    write(1, rows=1)
    assert (tmp_path / "t.csv").read_text() == "step,a,b\n1,0,0.125\n"


def test_frames_that_cannot_be_set_aside_stay(tmp_path):
    write = series_writer(tmp_path)
    for step in range(3):
        write(step)
    with pytest.raises(ls.InputError, match=r"m\.old1\.pvd: File too large"), room_for(10):
        write(1)
    assert list(read_series(tmp_path / "m.pvd")) == [0, 1, 2]
    write(1)
    assert [list(read_series(tmp_path / name)) for name in ("m.pvd", "m.old1.pvd")] == [[0, 1], [1, 2]]


def test_printing_to_a_full_disk(tmp_path):
    write_trajectory(tmp_path / "in.dump", 2)
    with open("/dev/full", "w") as full:
        result = finish(analyze(*ANALYZE, "--json"), tmp_path, stdout=full)
    [message] = result.stderr.splitlines()
    assert result.returncode == 1 and "cannot write to <stdout>: No space left on device" in message
    assert ("all.dump", (0, 107)) in finished(tmp_path / "out")
