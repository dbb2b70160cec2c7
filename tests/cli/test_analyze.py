"""`lammps-surface analyze`: its numbers, its ranks and threads, and what it leaves behind when it fails."""

import json
import os
import pty
import resource
import shutil
import signal
import subprocess
import tracemalloc
from pathlib import Path

import ase.build
import ase.io
import numpy as np
import pandas
import pytest

import lammps_surface as ls
from tests.support.processes import TIME_LIMIT, analyze, finish, on_ranks, python

SIZES = ("--radius", "1.28", "--probe", "1.1")
EVERYTHING = ["--surface", "--volumes", "--voronoi", "--bond-pairs", "--defects", "--grains", "--voids", "--bodies"]
EVERYTHING += ["--clusters"]


@pytest.fixture
def cut(written, tmp_path):
    """Two whole frames and half of a third."""
    text = (written / "run.dump").read_text()
    (tmp_path / "cut.dump").write_text(text[: len(text) * 5 // 6])
    return tmp_path / "cut.dump"


@pytest.fixture
def faulty(written, tmp_path):
    """Three whole frames, a faulty one, and more."""
    frame = (written / "upright.plain.dump").read_text()
    (tmp_path / "bad.dump").write_text(3 * frame + frame.replace("\n9 ", "\n9 9 ") + 2 * frame)
    return tmp_path / "bad.dump"


def test_json_has_the_fields_of_the_functions(command, written):
    records = command("analyze", written / "run.dump", "--surface", "--volumes", *SIZES, "--json").records
    assert [(record["frame"], record["step"]) for record in records] == [(0, 0), (1, 5), (2, 10), (3, 15)]
    assert [record["void_count"] for record in records] == [1, 2, 2, 0]
    for record, frame in zip(records, ls.iread(written / "run.dump", radii=1.28), strict=True):
        mesh = ls.surface_mesh(frame, 1.1)
        assert (record["atoms"], record["time"]) == (len(frame), frame.time)
        assert all(record[name] == getattr(mesh, name) for name in ("area", "void_volume", "solid_volume", "porosity"))
        assert record["total_volume"] == ls.atomic_volumes(frame, 1.1).total_volume


def test_defaults_are_chosen_once_and_shown(command, written):
    paths = [written / "upright.plain.dump", written / "general.plain.dump"]
    outcome, radius = command("analyze", *paths, "--volumes", "--json"), ls.read(paths[0]).radii[0]
    assert outcome.err.count(f"{radius:.7g} (half") == outcome.err.count(f"{0.89 * radius:.7g} (from") == 1
    assert (
        outcome.records[1]["total_volume"]
        == ls.atomic_volumes(ls.read(paths[1], radii=radius), 0.89 * radius).total_volume
    )
    summary = command("analyze", written / "upright.numbers.data").out
    assert all(words in summary for words in ("1 frame", "p p p (assumed", "atom style atomic", "void_volume"))


def test_selecting_frames_types_and_radii(command, written):
    for frames, steps in {"1": [5], "-1": [15], "::3": [0, 15], "-3:-1": [5, 10]}.items():
        records = command("analyze", written / "run.dump", "--frames", frames, *SIZES, "--json").records
        assert [record["step"] for record in records] == steps
    frame = ls.read(written / "upright.plain.dump", radii={1: 1.3, 2: 1.2})
    copper = ls.atomic_volumes(frame.select(frame.types == 1), 1.1)
    for form, kind in (("plain", "1"), ("elements", "Cu")):
        path, flags = written / f"upright.{form}.dump", ("--types", kind, "--radius", f"{kind}=1.3", "--probe", 1.1)
        command("analyze", path, "--volumes", *flags, "-o", "out.dump")
        volume = ls.read("out.dump").columns["volume"]
        assert not volume[frame.types == 2].any()
        np.testing.assert_allclose(volume[frame.types == 1], copper.volume, rtol=1e-9)
    [record] = command("analyze", path, "--volumes", "--radius", "elements", "--json").records
    by_element = ls.read(written / "upright.plain.dump", radii=ls.element_radii("Cu Ni"))
    assert record["total_volume"] == ls.atomic_volumes(by_element).total_volume


def test_local_structure_with_class_numbers_that_last(command, written):
    paths = [written / "upright.plain.dump", written / "slab.dump", written / "general.plain.dump"]
    flags = ("--voronoi", "--bond-pairs", "--defects", "--cutoff", 3.1, "--reach", 4, "--radius", 1.28, "--threads", 3)
    records = command("analyze", *paths, *flags, "-o", "a.dump", "--class-table", "c.json", "--json").records
    classes = None
    for record, frame in zip(records, ls.iread("a.dump", radii=1.28), strict=True):
        pairs, cells = ls.bond_pairs(frame, 3.1, classes=classes), ls.voronoi(frame, reach=4)
        classes = pairs.classes
        assert (record["fcc_atoms"], record["open_cells"]) == (pairs.fcc_atoms, cells.open_cells)
        assert np.array_equal(frame.columns["atom_class"], pairs.atom_class)
        assert np.array_equal(frame.columns["shape"], cells.shape)
        assert np.array_equal(frame.columns["coordination"], ls.defects(frame, 3.1).coordination)
    assert ls.AtomClasses.read("c.json") == classes and records[0]["fcc_atoms"] > 0


def test_grains_keep_their_numbers_as_atoms_are_reordered_and_removed(command):
    left = ase.build.bulk("Cu", cubic=True).repeat((7, 5, 5))
    right = ase.build.fcc111("Cu", (9, 8, 9), orthogonal=True)
    right.translate([left.cell[0, 0] + 0.5, 0, 0])
    both = ase.Atoms(positions=np.vstack([left.positions, right.positions]))
    both.set_array("id", np.arange(1, len(both) + 1))
    both.set_array("side", 1 + (both.arrays["id"] > len(left)))
    ase.io.write("in.xyz", [both, both[both.positions[:, 0] > 10][::-1]])
    flags = (*SIZES, "--cutoff", 3.1, "--json")
    records = command("analyze", "in.xyz", *flags, "--grain-mesh", "g.pvd", "-o", "a.xyz").records
    first, second = ls.iread("a.xyz", radii=1.28)
    assert records[0]["boundary_area"] == ls.grains(first, probe=1.1, cutoff=3.1).smoothed(10).boundary_area
    for frame in (first, second):
        assert np.mean(frame.columns["grain"] == frame.columns["side"]) > 0.9
    assert np.mean(ls.grains(second, probe=1.1, cutoff=3.1).grain == second.columns["side"]) < 0.1
    labeled = command("analyze", "in.xyz", *flags, "--labels", "side", "--smooth", 0).records
    assert labeled[0]["boundary_area"] == ls.grains(first, first.columns["side"], probe=1.1).boundary_area
    command("plot", "g.pvd")


def test_a_trajectory_that_starts_without_atoms(command, written):
    paths = [written / "run.15.step", written / "upright.plain.dump"]
    empty, filled = command("analyze", *paths, *EVERYTHING, "--json", "-o", "a.xyz").records
    assert empty["atoms"] == empty["fcc_atoms"] == empty["total_volume"] == 0
    assert filled["void_volume"] == ls.surface_mesh(ls.read(paths[1])).void_volume


def test_smoothing_heights_and_boundaries(command, written):
    path = written / "slab.dump"
    [record] = command("analyze", path, *SIZES, "--smooth", 5, "--heights", "--face", "-z", "--json").records
    mesh = ls.surface_mesh(ls.read(path, radii=1.28), 1.1)
    assert record["smoothed_area"] == mesh.smoothed(5).area < record["area"]
    assert record["mean_height"] == ls.height_map(mesh, "-z").mean_height
    [record] = command("analyze", path, *SIZES, "--boundary", "fff", "--json", "-o", "a.dump").records
    assert not ls.read("a.dump").pbc.any()
    assert record["area"] == ls.surface_mesh(ls.read(path, radii=1.28, pbc=False), 1.1).area


def test_a_slab_in_a_data_file_points_to_the_flag(command):
    box = "".join(f"0 3 {axis}lo {axis}hi\n" for axis in "xyz")
    Path("slab.data").write_text(f"slab\n2 atoms\n1 atom types\n{box}\nAtoms\n\n1 1 0 0 0\n2 1 0 0 3\n")
    with pytest.warns(ls.ResultWarning, match="coincident"):
        assert "--boundary" in command("analyze", "slab.data", *SIZES).err
    assert command("analyze", "slab.data", *SIZES, "--boundary", "p p s", "--json").records[0]["atoms"] == 2


def test_tables(command, written):
    outputs = [word for name in ("a.csv", "a.json", "a.jsonl", "a.csv.gz") for word in ("-o", name)]
    records = command("analyze", written / "run.dump", *SIZES, *outputs, "--void-table", "v.csv", "--json").records
    assert json.loads(Path("a.json").read_text()) == records
    assert [json.loads(line) for line in Path("a.jsonl").read_text().splitlines()] == records
    for name in ("a.csv", "a.csv.gz"):
        assert pandas.read_csv(name, dtype=str).map(json.loads).to_dict("records") == records
    voids, events = pandas.read_csv("v.csv"), pandas.read_csv("v.events.csv")
    assert voids[["step", "void"]].values.tolist() == [[0, 1], [5, 1], [5, 2], [10, 1], [10, 2]]
    assert events[["step", "kind"]].values.tolist()[0] == [5, "nucleation"]
    assert [record["nucleation_count"] for record in records] == [0, 1, 1, 1]


def test_a_cut_off_trajectory(command, cut):
    outcome = command("analyze", cut, *SIZES, "--json", "-q", "-o", "out.dump", status=3)
    assert [record["step"] for record in outcome.records] == [frame.step for frame in ls.iread("out.dump")] == [0, 5]
    [warning] = outcome.err.splitlines()
    assert f"cut.dump, line {len(cut.read_text().splitlines())}: frame 2 (step 10) is cut off" in warning


def test_a_fault_keeps_earlier_frames_and_earlier_files(command, faulty):
    flags = (faulty, *SIZES, "--threads", 4, "-o", "out.dump", "-o", "out.json")
    assert "bad.dump, line " in command("analyze", *flags, status=1).err
    assert len(list(ls.iread("out.dump"))) == len(json.loads(Path("out.json").read_text())) == 3
    Path("out.dump").write_text("an earlier result")
    assert "out.partial.dump" in command("analyze", *flags, status=1).err
    assert Path("out.dump").read_text() == "an earlier result"
    command("analyze", "out.partial.dump", *SIZES, "--frames", 0, "-o", "out.dump")
    assert len(list(ls.iread("out.dump"))) == 1
    assert len(list(ls.iread("out.partial.dump"))) == 3


def test_output_never_replaces_input(command, written):
    for name in ("in.0.dump", "in.vtk", "in.csv", "y.events.csv", "in.pvd"):
        shutil.copy(written / "upright.plain.dump", name)
    os.symlink("in.0.dump", "soft.dump")
    os.link("in.0.dump", "hard.dump")
    os.mkdir("sub")
    cases = [("in.0.dump", "-o", name) for name in ("in.0.dump", "sub/../in.0.dump", "soft.dump", "hard.dump")]
    cases += [("in.0.dump", "-o", "in.*.dump"), ("soft.dump", "-o", "in.*.dump")]
    cases += [("in.vtk", "--mesh", "in.vtk"), ("in.pvd", "--mesh", "in.pvd")]
    cases += [("in.csv", "--void-table", "in.csv"), ("y.events.csv", "--void-table", "y.csv")]
    for case in cases:
        assert "would overwrite the input" in command("analyze", *case, *SIZES, status=1).err
        assert Path(case[0]).read_bytes() == (written / "upright.plain.dump").read_bytes()


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        (("--radius", "-1"), 2, "positive"),
        (("--radius", "1=1.28"), 1, "type 2 has no radius"),
        (("--radius", "elements"), 1, "names its elements"),
        (("--probe", "nan"), 2, "positive"),
        (("--frames", "::0"), 2, "START:STOP"),
        (("--frames", "9:"), 1, "selects none"),
        (("--types", "7"), 1, "no atom has the type 7"),
        (("--boundary", "pp"), 2, "ppf"),
        (("--atom-style", "fool"), 1, "atom style must be"),
        (("-o", "a.vtk"), 1, "--mesh"),
        (("-o", "."), 1, "not an ordinary file"),
        (("-o", "a.csv", "-o", "a.csv"), 1, "two outputs"),
        (("--mesh", "a.txt"), 1, "must end in"),
    ],
)
def test_bad_flags(command, written, flags, status, cause):
    assert cause in command("analyze", written / "run.dump", *flags, status=status).err
    assert os.listdir() == []


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_ranks_and_threads_write_the_same_bytes(command, written, tmp_path, monkeypatch):
    flags = [written / "run.%.rank", *EVERYTHING, "--json", "-o", "a.dump", "-o", "a.*.xyz", "-o", "a.csv"]
    flags += ["--mesh", "a.pvd", "--mesh", "a.vtp", "--void-table", "v.csv"]
    printed = {}
    for name in ("1", "3", "ranks"):
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        if name == "ranks":
            printed[name] = on_ranks(3, analyze(*flags), tmp_path / name).stdout
        else:
            printed[name] = command("analyze", *flags, "--threads", name).out
    assert len(printed["1"].splitlines()) == 4 and printed["1"] == printed["3"] == printed["ranks"]
    assert len(contents(tmp_path / "1")) == 14
    assert contents(tmp_path / "1") == contents(tmp_path / "3") == contents(tmp_path / "ranks")


def test_ranks_end_together_on_bad_files(cut, faulty, tmp_path):
    for path, status, frames in ((cut, 3, 2), (faulty, 1, 3)):
        result = on_ranks(2, analyze(path, *SIZES, "--json", "-q"), tmp_path)
        assert (result.returncode, len(result.stdout.splitlines())) == (status, frames)
        assert len(result.stderr.splitlines()) == 1 and f"{path.name}, line " in result.stderr


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_run_leaves_whole_files(written, tmp_path, stop):
    (tmp_path / "long.dump").write_text(1000 * (written / "upright.plain.dump").read_text())
    (tmp_path / "out.dump").write_text("an earlier result")
    words = analyze("long.dump", *SIZES, "--volumes", "--json", "-o", "out.dump")
    with subprocess.Popen(words, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        process.stdout.readline()
        process.send_signal(stop)
        _, err = process.communicate(timeout=TIME_LIMIT)
    assert (tmp_path / "out.dump").read_text() == "an earlier result"
    assert "volume" in ls.read(tmp_path / "out.partial.dump", 0).columns
    if stop == signal.SIGTERM:
        assert process.returncode == 130 and "Traceback" not in err and "out.partial.dump" in err


@pytest.mark.filterwarnings("error")
def test_a_full_disk_leaves_whole_frames(written, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    size = (written / "run.dump").stat().st_size // 2
    result = finish(analyze(written / "run.dump", *SIZES, "-o", "out.dump"), tmp_path, preexec_fn=limit)
    assert result.returncode == 1 and "cannot write out.dump" in result.stderr and "Traceback" not in result.stderr
    assert [frame.step for frame in ls.iread(tmp_path / "out.dump")] == [0]


def test_a_terminal_gets_a_progress_bar_and_neither_lammps_nor_mpi_is_loaded(written, tmp_path):
    code = "import sys; from lammps_surface.cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    ours, theirs = pty.openpty()
    result = finish(python("-c", code, "analyze", written / "run.dump", *SIZES), tmp_path, stderr=theirs)
    os.close(theirs)
    assert b"%  0 frames" in os.read(ours, 4096)
    os.close(ours)
    loaded = set(result.stdout.splitlines()[-1].split())
    assert "numpy" in loaded and not loaded & {"lammps", "mpi4py", "ase", "matplotlib", "meshio"}


def test_memory_does_not_grow_with_the_frames(command, written):
    frame, peaks = (written / "upright.plain.dump").read_text(), []
    # Longer than the blocks that are read at once, and too short for the large ones, which tracemalloc cannot see.
    padded = frame.replace("\n9 ", "\n" + " " * 200_000 + "9 ")
    for count in (1, 16, 36):
        Path("long.dump").write_text(count * padded)
        tracemalloc.start()
        command("analyze", "long.dump", *SIZES, "--voids", "--volumes", "--threads", 2, "-o", "out.dump")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]
