import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import lammps_surface as ls
from tests.support.crystals import CUBIC, repeated
from tests.support.samples import BOND, COPPER, A, fcc, fcc_box, sculpted, shaken


@pytest.mark.parametrize("pbc", [True, (True, True, False)])
@pytest.mark.parametrize(("face", "height"), [("+z", 4.5 * A), ("-z", -2 * A)])
def test_a_flat_face(pbc, face, height):
    positions, cell = sculpted((4, 5, 8), lambda x, y, z: (z > 1.9) & (z < 4.6), 0)
    found = ls.height_map(ls.surface_mesh(ls.Frame(positions, cell, pbc, **COPPER)), face)
    assert found.heights == pytest.approx(height, abs=1e-9)
    assert (found.roughness, len(found.step_heights)) == (pytest.approx(0, abs=1e-9), 0)


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("lift", [0, 13.7], ids=["inside", "across the cell's face"])
def test_a_wave_has_its_amplitude_over_root_two(axis, lift):
    sites, _ = fcc(24, 2, 3)
    sites[:, 2] += 2 * np.sin(2 * np.pi * sites[:, 0] / (24 * A)) + lift
    order = np.roll(np.arange(3), axis + 1)
    frame = ls.Frame(sites[:, order], (A * np.array([24, 2, 6]))[order], **COPPER)
    found = ls.height_map(ls.surface_mesh(frame), "+" + "xyz"[axis])
    along = (found.corner + np.arange(len(found.heights))[:, None] * found.steps[0])[:, (axis + 1) % 3]
    wave = 2 * np.sin(2 * np.pi * along / (24 * A)) + (2.5 * A + lift) % (6 * A)
    assert found.heights == pytest.approx(np.broadcast_to(wave[:, None], found.heights.shape), abs=0.02)
    assert found.roughness == pytest.approx(2**0.5, rel=0.005)
    assert len(found.step_heights) == 0


@pytest.mark.parametrize(("amplitude", "tolerance"), [(0, 1e-9), (0.06, 0.5)])
def test_terraces_give_their_step_heights(amplitude, tolerance):
    positions, cell = sculpted(
        (18, 3, 8), lambda x, y, z: z < np.select([x < 6, x < 12], [3.1, 3.6], 4.6), amplitude, 0
    )
    found = ls.height_map(ls.surface_mesh(ls.Frame(positions, cell, **COPPER)))
    lines = found.heights.shape[1]
    assert np.sort(found.step_heights) == pytest.approx(np.repeat([0.5 * A, A, 1.5 * A], lines), abs=tolerance)


def slipped_plate(normal, slip, angle):
    """A free plate with that face, which a partial dislocation has crossed on (111). The step is at an angle to y."""
    z, y = np.array(normal) / np.linalg.norm(normal), np.array([1, -1, 0]) / 2**0.5
    sites = fcc(24, 24, 24)[0] - 12 * A
    sites = sites[(sites @ z < 0.1) & (sites @ z > -6)]
    sites += np.outer(sites.sum(axis=1) > 0.1, slip) * A / 6
    sites = Rotation.from_euler("z", angle, degrees=True).apply(sites @ np.array([np.cross(y, z), y, z]).T)
    return sites[np.all(np.abs(sites[:, :2]) < [30, 20], axis=1)], abs(slip @ z) * A / 6


@pytest.mark.parametrize(("amplitude", "probe"), [(0, 1.14), (0.05, 1.14), (0.05, 1.6)])
@pytest.mark.parametrize("angle", [0, 30])
@pytest.mark.parametrize(
    ("normal", "slip"),
    [((0, 0, 1), (-2, 1, 1)), ((0, 0, 1), (2, -1, -1)), ((1, 1, -1), (-2, 1, 1)), ((1, 1, 0), (1, 1, -2))],
)
def test_the_step_of_a_partial_dislocation(normal, slip, angle, amplitude, probe):
    sites, height = slipped_plate(normal, np.array(slip), angle)
    found = ls.height_map(ls.surface_mesh(ls.Frame(shaken(sites, amplitude), **COPPER), probe))
    crossings = found.heights.shape[1] * (1 + np.tan(np.radians(angle)))
    right = np.abs(found.step_heights - height) < 0.15
    assert 0.85 * crossings < right.sum() < 1.1 * crossings
    assert np.sum(~right) < 0.1 * crossings


@pytest.mark.parametrize(("lattice", "amplitude"), [("fcc", 0.15), ("bcc", 0.1)])
def test_a_hot_face_has_no_steps(lattice, amplitude):
    sites, cell = (BOND * part for part in repeated(CUBIC[lattice], 16, 16, 3))
    mesh = ls.surface_mesh(ls.Frame(shaken(sites, amplitude), cell, (1, 1, 0), **COPPER), 1.3)
    assert len(ls.height_map(mesh).step_heights) == 0


@pytest.mark.parametrize("spacing", [0.2, None, 1.5])
@pytest.mark.parametrize("unit", [1, 1e-10])
def test_slip_steps_on_a_bent_periodic_plate(spacing, unit):
    sites, cell = fcc(30, 3, 3)
    # One of the two steps is at the cell's face.
    sites[:, 2] += (sites[:, 0] > 50) * A / 6 + np.sin(2 * np.pi * sites[:, 0] / cell[0, 0])
    mesh = ls.surface_mesh(ls.Frame(unit * sites, unit * cell, (1, 1, 0), radii=1.28 * unit), 1.14 * unit)
    found = ls.height_map(mesh, "+z", spacing and spacing * unit)
    assert found.step_heights / unit == pytest.approx([A / 6] * 2 * found.heights.shape[1], abs=0.1)


def test_a_free_plate_and_a_hole():
    plate = fcc_box(8, 6, 2)
    plate = plate[np.hypot(plate[:, 0] - 14, plate[:, 1] - 11) > 5]
    found = ls.height_map(ls.surface_mesh(ls.Frame(plate, **COPPER)))
    assert np.nanmedian(found.heights) == pytest.approx(2 * A)
    assert 5 < np.sqrt(np.isnan(found.heights).mean() * 48 * A**2 / np.pi) < 5 + A / 4
    assert len(found.step_heights) < 0.2 * len(found.heights)


def test_refusals():
    sites, cell = fcc(4, 4, 4)
    slab = ls.surface_mesh(ls.Frame(shaken(sites), cell, (True, True, False)))
    for mesh, arguments, message in [
        (ls.surface_mesh(ls.Frame(sites[1:], cell)), {}, "no free surface"),
        (slab, {"face": "+x"}, "no free surface"),
        (slab, {"face": "z"}, "face must be"),
        (slab, {"spacing": 1e-10}, "limit"),
    ]:
        with pytest.raises(ls.InputError, match=message):
            ls.height_map(mesh, **arguments)
