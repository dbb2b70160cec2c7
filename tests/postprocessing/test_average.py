"""Averages over a file's frames, against the means of paths that are known without any wrapping."""

import numpy as np
import pytest

import lammps_surface as ls
from tests.support.crystals import CUBIC, repeated

SITES, CELL = repeated(CUBIC["fcc"], 3, 3, 3)
COUNT, VIRIALS = len(SITES), " ".join(f"c_s[{k}]" for k in range(1, 7))


def write(path, frames, names="x y z"):
    """Each frame is its step, cell, IDs, positions and further columns. Atoms are wrapped and shuffled."""
    with open(path, "w") as file:
        for step, cell, ids, positions, *columns in frames:
            fractions = positions @ np.linalg.inv(cell) % 1
            table = np.column_stack([ids, fractions if "xs" in names else fractions @ cell, *columns])
            (lx, _, _), (xy, ly, _), (_, _, lz) = cell
            file.write(
                f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{len(ids)}\nITEM: BOX BOUNDS xy xz yz pp pp pp\n"
            )
            file.write(f"{min(xy, 0)} {lx + max(xy, 0)} {xy}\n0 {ly} 0\n0 {lz} 0\nITEM: ATOMS id {names}\n")
            np.savetxt(file, np.random.default_rng(step).permutation(table), "%.17g")
    return path


def analyzed(path, computes=None, **options):
    """The rows, and the frames as they were written out."""
    out, computes = path.with_name("out.dump"), computes or [ls.computes.Clusters(cutoff=1.1)]
    return list(ls.analyze(path, computes, radii=0.5, probe=0.45, outputs=out, **options)), list(ls.iread(out))


def assert_at(frame, ids, expected):
    order = np.argsort(frame.ids)
    np.testing.assert_array_equal(frame.ids[order], ids)
    np.testing.assert_allclose(frame.box.shortest(frame.positions[order] - expected), 0, atol=1e-10)


def paths(count, noise=0.08, drift=0.3):
    return np.random.default_rng(1).normal(SITES, noise, (count, COUNT, 3)) + drift * np.arange(count)[:, None, None]


@pytest.mark.parametrize("names", ["x y z", "xs ys zs"])
def test_a_drifting_crystal_in_a_cell_that_grows_shears_and_flips(tmp_path, names):
    material, ids = paths(12), 1 + np.arange(COUNT)
    strains = [np.array([[1 + 0.01 * k, 0, 0], [0.3 + 0.04 * k, 1, 0], [0, 0, 1 - 0.01 * k]]) for k in range(12)]
    cells = [np.array([[1, 0, 0], [-(k > 6), 1, 0], [0, 0, 1]]) @ CELL @ strain for k, strain in enumerate(strains)]
    path = write(tmp_path / "in.dump", [(5 * k, cells[k], ids, material[k] @ strains[k]) for k in range(12)], names)
    rows, frames = analyzed(path, average=8, threads=3)
    assert [row["samples"] for row in rows] == [1, 2, 3, 4, 5, 6, 7, 8, 8, 8, 8, 8]
    for k, frame in enumerate(frames):
        assert_at(frame, ids, material[max(k - 7, 0) : k + 1].mean(axis=0) @ strains[k])
    for choice in (-1, 11, slice(11, None)):
        [row], [frame] = analyzed(path, average=(3, 10), frames=choice)
        assert (row["frame"], row["samples"]) == (11, 3)
        assert_at(frame, ids, material[7::2].mean(axis=0) @ strains[11])


def test_atoms_that_come_go_return_or_take_over_an_id(tmp_path):
    material, present = paths(6, 0.02, 0), np.ones((6, COUNT), bool)
    present[:3, 0] = present[4:, 1] = present[2, 2] = False
    material[4:, 3] += [2, 1, 0.4]
    frames = [(k, CELL, 1 + np.flatnonzero(here), material[k, here]) for k, here in enumerate(present)]
    expected = material.mean(axis=0)
    expected[[0, 2]], expected[3] = material[3:, [0, 2]].mean(axis=0), material[4:, 3].mean(axis=0)
    _, [frame] = analyzed(write(tmp_path / "in.dump", frames), average=6, frames=-1)
    assert_at(frame, frames[-1][2], expected[present[-1]])


@pytest.mark.parametrize("deleted_at", [1, 3])
def test_atoms_that_are_numbered_anew_start_afresh(tmp_path, deleted_at):
    material, ids = paths(5, 0.02, 0), 1 + np.arange(COUNT)
    frames = [(k, CELL, ids, x) if k < deleted_at else (k, CELL, ids[:-1], x[1:]) for k, x in enumerate(material)]
    _, [frame] = analyzed(write(tmp_path / "in.dump", frames), average=5, frames=-1)
    assert_at(frame, ids[:-1], material[deleted_at:, 1:].mean(axis=0))


@pytest.mark.parametrize("virials", [None, "c_s"])
def test_stress_takes_the_mean_virials_and_other_columns_stay(tmp_path, virials):
    material, ids = paths(4), 1 + np.arange(COUNT)
    values = np.random.default_rng(2).normal(size=(4, COUNT, 7))
    frames = [(k, CELL, ids, material[k], values[k]) for k in range(4)]
    path = write(tmp_path / "in.dump", frames, f"x y z {VIRIALS} q")
    _, [frame] = analyzed(path, [ls.computes.Stress(virials=virials)], average=4, frames=-1)
    volume = ls.atomic_volumes(ls.Frame(material.mean(axis=0), CELL, radii=0.5), 0.45).volume
    order = np.argsort(frame.ids)
    np.testing.assert_allclose(frame.columns["stress_yy"][order], values[..., 1].mean(axis=0) / volume, rtol=1e-7)
    np.testing.assert_array_equal(frame.columns["q"][order], values[-1, :, 6])


def test_time_that_goes_back_and_steps_that_are_missing(tmp_path):
    material, ids = paths(6, drift=0), 1 + np.arange(COUNT)
    path = write(
        tmp_path / "in.dump", [(step, CELL, ids, material[k]) for k, step in enumerate([0, 10, 20, 30, 20, 30])]
    )
    assert_at(analyzed(path, average=(3, 10))[1][-1], ids, material[[1, 4, 5]].mean(axis=0))
    with pytest.warns(ls.ResultWarning, match="step 10 finds only 2 of its 3 frames"):
        analyzed(path, average=(3, 5))


def test_diffusion_is_warned_of(tmp_path):
    walks = SITES + np.cumsum(np.random.default_rng(0).normal(0, 0.2, (20, COUNT, 3)), axis=0)
    path = write(tmp_path / "in.dump", [(k, CELL, 1 + np.arange(COUNT), x) for k, x in enumerate(walks)])
    with pytest.warns(ls.ResultWarning, match="flow or diffuse"):
        analyzed(path, average=20, frames=-1)


def test_the_command(tmp_path, command):
    path = write(tmp_path / "in.dump", [(k, CELL, 1 + np.arange(COUNT), x) for k, x in enumerate(paths(16, 0.12))])
    flags = ["--bond-pairs", "--simplices", "--json", "--cutoff=1.2", "--frames=::15", "--average=16"]
    first, last = command("analyze", path, *flags).records
    assert first["fcc_atoms"] < COUNT / 2 and (last["samples"], last["fcc_atoms"]) == (16, COUNT)
    assert (last["simplex_count_4"], last["simplex_count_6"]) == (2 * COUNT, COUNT)


@pytest.mark.parametrize("average", [0, (10, 0), 2.5, (1, 2, 3), True, "10"])
def test_bad_windows(tmp_path, average):
    with pytest.raises(ls.InputError, match="average must be"):
        ls.analyze(write(tmp_path / "in.dump", [(0, CELL, [1], SITES[:1])]), average=average)
