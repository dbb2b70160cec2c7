"""Mesh series, as the viewers read them."""

import numpy as np
import pytest

from tests.support.deck_parts import MOVE, assert_close, attach, copper, output, python
from tests.support.lammps_runs import Build
from tests.support.mesh_files import area, read_series


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    """A series that starts with no surface, and the smoothed area at each of its steps."""
    folder = tmp_path_factory.mktemp("series")
    hollow = "region hole sphere 2.5 2.5 2 1.2\nregion edge sphere 0 0 0 0.1\n"
    hollow += "delete_atoms region hole\ndelete_atoms region edge\n"
    deck = copper(void=0) + MOVE + attach(file="meshes/voids.pvd") + output() + f"run 4\n{hollow}run 6"
    rows = Build.wheel().run(deck, folder, ranks=3).thermo()
    areas = {row["Step"]: row["smoothed_area"] for row in rows if row["Step"] % 5 == 0}
    assert areas[0] == 0 < areas[5]
    return folder / "meshes/voids.pvd", areas


def test_files_hold_the_smoothed_mesh(series):
    path, areas = series
    frames = read_series(path)
    assert list(frames) == list(areas)
    assert_close([area(frame["Points"], frame["connectivity"]) for frame in frames.values()], list(areas.values()))
    assert set(frames[10]["region"]) == {1, 2}


@pytest.mark.viewers
def test_vtk_reads_every_frame(series):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

    path, areas = series
    for step, expected in areas.items():
        reader = vtkXMLPolyDataReader()
        reader.SetFileName(str(path.parent / f"voids.frames/step_{step:.0f}.vtp"))
        reader.Update()
        mesh = reader.GetOutput()
        assert reader.GetErrorCode() == 0
        assert (mesh.GetNumberOfPolys() > 0) == (expected > 0)
        if expected:
            corners = vtk_to_numpy(mesh.GetPolys().GetConnectivityArray())
            assert_close(area(vtk_to_numpy(mesh.GetPoints().GetData()), corners), expected)
            assert set(vtk_to_numpy(mesh.GetCellData().GetArray("region"))) == {1, 2}


@pytest.mark.viewers
def test_ovito_opens_the_series(series):
    from ovito.io import import_file

    path, areas = series
    found = {}
    for data in import_file(path).frames:
        meshes = data.surfaces.values()
        found[data.attributes["Time"]] = sum(
            area(np.array(m.vertices["Position"]), m.get_face_vertices()) for m in meshes
        )
    assert found == pytest.approx(areas, rel=1e-9)


def test_a_killed_run_leaves_a_whole_series(launch):
    kill = python("import os, signal\nos.kill(os.getpid(), signal.SIGKILL)")
    result = launch(copper() + MOVE + attach(file="m.pvd") + "run 12" + kill, fails=True)
    frames = read_series(result.folder / "m.pvd")
    assert list(frames) == [0, 5, 10]
    assert all(len(frame["offsets"]) for frame in frames.values())


def test_someone_elses_file_is_left_alone(launch, tmp_path):
    (tmp_path / "m.pvd").write_text("precious")
    assert "not a series" in launch(copper() + attach(file="m.pvd") + "run 0", fails=True).err
    assert (tmp_path / "m.pvd").read_text() == "precious"
