"""Regions and bodies of samples whose make-up is known."""

import numpy as np
import pytest
from scipy.stats import qmc

import lammps_surface as ls
from tests.support.checks import volumes_joined_at_edges
from tests.support.definitions import winding_numbers
from tests.support.peers import ovito_void_volumes
from tests.support.samples import COPPER, A, carved, degenerate, fcc, fcc_box, foam, sculpted, shaken

X, Z, XY, ALL, NONE = (tuple(axis in axes for axis in "xyz") for axes in ("x", "z", "xy", "xyz", ""))


def ball(x, y, z, center=(4, 4, 4)):
    return np.sqrt((x - center[0]) ** 2 + (y - center[1]) ** 2 + (z - center[2]) ** 2)


def between(value, low, high):
    return (value > low) & (value < high)


def slab(z):
    return between(z, 1.2, 6.2)


def perforated(x, y, z):
    buried, dimple, through = (
        ball(x, y, z, (2, 2, 3.7)) < 1.1,
        ball(x, y, z, (6, 2, 6)) < 1.2,
        np.hypot(x - 4, y - 6) < 1,
    )
    return slab(z) & ~buried & ~dimple & ~through


def channels(x, y, z):
    return np.hypot(y - 4, z - 4) > 1.1, np.hypot(x - 4, z - 4) > 1.1, np.hypot(x - 4, y - 4) > 1.1


# Name: (solid, pbc, [(kind, percolates, genus) for each region], [percolates for each body]).
SAMPLES = {
    "slab": (lambda x, y, z: slab(z), True, [("outside", XY, 2)], [XY]),
    "open slab": (lambda x, y, z: slab(z), XY, [("outside", XY, 1)] * 2, [XY]),
    "two slabs": (lambda x, y, z: z % 4 < 1.7, True, [("outside", XY, 2)] * 2, [XY] * 2),
    "slit": (lambda x, y, z: between(z % 4, 0.7, 2.7), XY, [("outside", XY, 1)] * 2 + [("pore", XY, 2)], [XY] * 2),
    "perforated": (perforated, True, [("void", NONE, 0), ("outside", ALL, 2)], [XY]),
    "open perforated": (perforated, XY, [("void", NONE, 0), ("outside", XY, 2)], [XY]),
    "wire": (lambda x, y, z: np.hypot(x - 4, y - 4) < 2.1, True, [("outside", ALL, 1)], [Z]),
    "open wire": (lambda x, y, z: np.hypot(x - 4, y - 4) < 2.1, Z, [("outside", Z, 1)], [Z]),
    "diagonal wire": (lambda x, y, z: np.hypot((x - y + 4) % 8 - 4, z - 4) < 1.6, True, [("outside", ALL, 1)], [XY]),
    "crossed wires": (
        lambda x, y, z: (np.hypot(y - 4, z - 2) < 1.1) | (np.hypot(x - 4, z - 6) < 0.9),
        True,
        [("outside", ALL, 2)],
        [X, (False, True, False)],
    ),
    "tube": (
        lambda x, y, z: between(np.hypot(x - 4, y - 4), 1.1, 2.9),
        True,
        [("outside", ALL, 1), ("pore", Z, 1)],
        [Z],
    ),
    "channel": (lambda x, y, z: channels(x, y, z)[0], True, [("pore", X, 1)], [ALL]),
    "net of channels": (lambda *p: np.all(channels(*p)[:2], axis=0), True, [("pore", XY, 2)], [ALL]),
    "sponge": (lambda *p: np.all(channels(*p), axis=0), True, [("pore", ALL, 3)], [ALL]),
    "particle in a channel": (
        lambda x, y, z: (np.hypot(y - 4, z - 4) > 2.6) | (ball(x, y, z) < 0.8),
        True,
        [("pore", X, 1)],
        [ALL, NONE],
    ),
    "nested shells": (
        lambda *p: (
            between(ball(*p, (8, 8, 8)), 5.6, 7) | between(ball(*p, (8, 8, 8)), 2.6, 3.9) | (ball(*p, (8, 8, 8)) < 0.8)
        ),
        True,
        [("void", NONE, 0)] * 2 + [("outside", ALL, 0)],
        [NONE] * 3,
    ),
    "ring": (lambda x, y, z: np.hypot(np.hypot(x - 4, y - 4) - 2.2, z - 4) > 0.9, True, [("void", NONE, 1)], [ALL]),
    "particle": (lambda *p: ball(*p) < 2.2, False, [("outside", NONE, 0)], [NONE]),
    "bulk": (lambda x, y, z: x > -1, True, [], [ALL]),
}


@pytest.mark.parametrize("variant", ["plain", "perfect", "mirrored", "shifted and flipped"])
@pytest.mark.parametrize("name", SAMPLES)
def test_regions_and_bodies(name, variant):
    solid, pbc, regions, bodies = SAMPLES[name]
    style = (0, 0) if variant == "perfect" else ()
    positions, cell = sculpted((16, 16, 16) if name == "nested shells" else (8, 8, 8), solid, *style)
    periodic = np.broadcast_to(pbc, 3)
    if variant == "mirrored":
        positions, cell = positions * [1, -1, 1], cell * [1, -1, 1]
    if variant == "shifted and flipped":
        positions = positions + ([0.43, 0.51, 0.57] * periodic) @ cell
        cell[1] -= cell[0] * periodic[0] * periodic[1]
    frame = ls.Frame(positions, cell, pbc, **COPPER)
    mesh, found = ls.surface_mesh(frame), ls.bodies(frame)

    assert [(region.kind, region.genus) for region in mesh.regions] == [(kind, genus) for kind, _, genus in regions]
    if variant != "shifted and flipped":
        assert [region.percolates for region in mesh.regions] == [axes for _, axes, _ in regions]
        assert [body.percolates for body in found.bodies] == bodies
    # The cells give the solid's volume without looking at the mesh's seams.
    cores = np.bincount(found.body, ls.atomic_volumes(frame).core_volume)[1:]
    assert [body.volume for body in found.bodies] == pytest.approx(cores, rel=1e-9)
    empty = [region.volume for region in mesh.regions]
    assert cores.sum() + sum(empty) == pytest.approx(abs(np.linalg.det(cell)), rel=1e-9)
    assert min(empty, default=1) > 0
    assert sum(region.area for region in mesh.regions) == pytest.approx(mesh.area, rel=1e-12)
    assert sum(body.area for body in found.bodies) == pytest.approx(mesh.area, rel=1e-12)
    for region in mesh.regions:
        assert set(region.atom_ids) == set(mesh.vertex_ids[mesh.triangles[mesh.triangle_regions == region.number]].flat)


@pytest.mark.parametrize(("pbc", "gaps"), [(True, [1.5, 4]), (XY, [1, 3, 1.5])])
def test_each_gap_of_a_stack_has_its_own_volume(pbc, gaps):
    positions, cell = sculpted((3, 3, 9), lambda x, y, z: between(z, 0.7, 2.7) | between(z, 3.7, 6.2), 0, 0)
    mesh = ls.surface_mesh(ls.Frame(positions, cell, pbc, **COPPER))
    assert sorted(region.volume for region in mesh.regions) == pytest.approx(9 * A**3 * np.sort(gaps), rel=1e-12)
    assert mesh.porosity == (0 if pbc is True else pytest.approx(1.5 / (1.5 + 3.5)))
    assert mesh.specific_area == pytest.approx(4 / (3.5 * A))


def test_a_droplet_belongs_to_the_gap_that_it_is_in():
    positions, cell = sculpted((5, 5, 12), lambda x, y, z: (z % 6 < 1.2) | (ball(x, y, z, (2, 2, 9.5)) < 0.8))
    mesh = ls.surface_mesh(ls.Frame(positions, cell, **COPPER))
    heights = positions[:, 2] / A
    (droplet,) = set(mesh.region[between(heights, 8, 11)]) - {0}
    assert set(mesh.region[between(heights, 6.8, 7.2)]) == {droplet} != set(mesh.region[between(heights, 0.8, 1.2)])


def test_the_outside_is_infinite_without_a_cell_that_holds_the_atoms():
    for cell in (None, [5, 5, 5]):
        (outside,) = ls.surface_mesh(ls.Frame(fcc_box(2, 2, 2), cell, False)).regions
        assert outside.volume == np.inf


def test_volumes_add_up_in_foams_and_degenerate_frames():
    frames = [(ls.Frame(*foam(seed, holes=4 * seed), **COPPER), None) for seed in range(1, 9)]
    frames += [(ls.Frame(**arguments | {"pbc": True}), probe) for arguments, probe in map(degenerate, range(90))]
    for frame, probe in frames:
        empty = sum(region.volume for region in ls.surface_mesh(frame, probe).regions)
        solid = ls.atomic_volumes(frame, probe).core_volume.sum()
        assert solid + empty == pytest.approx(np.linalg.det(frame.cell), rel=1e-8)
        assert sum(body.volume for body in ls.bodies(frame, probe).bodies) == pytest.approx(solid, abs=1e-6)


def test_inertia_of_a_void_across_a_corner_of_the_cell():
    sites, cell = fcc(12, 12, 12)
    gaps = (sites / A + 6) % 12 - 6
    stretch = np.array([1.06, 1, 0.95])
    positions = sites[np.abs(gaps).sum(axis=1) > 2.9] * stretch
    mesh = ls.surface_mesh(ls.Frame(positions, cell * stretch, **COPPER), 1.0)
    (void,) = mesh.voids
    points = (qmc.Sobol(3, seed=0).random_base2(16) - 0.5) * 7 * A
    points = points[np.abs(points / stretch).sum(axis=1) < 3 * A]
    inside = points[winding_numbers(points, mesh.vertices[mesh.triangles]) < -0.5]
    assert void.center == pytest.approx(0, abs=1e-9)
    assert void.axes == pytest.approx(np.eye(3), abs=1e-9)
    assert void.semi_axes == pytest.approx(np.sqrt(5 * inside.var(axis=0)), rel=4e-3)


def test_bodies_of_a_block_a_pair_and_a_free_atom():
    block = fcc_box(4, 2, 3) + np.array([45, -3, 10])
    positions = np.vstack([[[20, 20, 20]], [[30, 30, 30], [30, 30, 33]], block])
    found = ls.bodies(ls.Frame(positions, [50, 50, 50], **COPPER))
    assert found.body.tolist() == [3, 2, 2] + [1] * len(block)
    first, pair, atom = found.bodies
    assert (first.volume, first.area, first.genus) == (pytest.approx(24 * A**3), pytest.approx(52 * A**2), 0)
    assert first.center == pytest.approx(block.mean(axis=0) % 50)
    assert first.semi_axes == pytest.approx(np.sqrt(5 * block.var(axis=0))[[0, 2, 1]])
    assert first.axes == pytest.approx(np.eye(3)[[0, 2, 1]], abs=1e-9)
    assert (pair.volume, pair.atom_count, atom.center.tolist()) == (0, 2, pytest.approx([20, 20, 20]))


def test_a_selection_is_meshed_alone():
    positions = shaken(fcc_box(4, 4, 4))
    frame = ls.Frame(positions, types=1 + (np.linalg.norm(positions - 7, axis=1) > 5), radii={1: 1.2, 2: 1.3})
    inner = frame.select(frame.types == 2)
    alone = ls.surface_mesh(ls.Frame(carved(positions, [7, 7, 7], 5), radii=1.3))
    assert ls.surface_mesh(inner).void_volume == alone.void_volume > 0
    assert np.array_equal(inner.ids, frame.ids[frame.types == 2])
    with pytest.raises(ls.InputError, match="boolean"):
        frame.select(frame.types)


@pytest.mark.viewers
@pytest.mark.parametrize("seed", range(4))
def test_volumes_equal_ovitos(seed):
    positions, cell = foam(seed, (8, 8, 8), holes=6 * seed + 4)
    mesh = ls.surface_mesh(ls.Frame(positions, cell, radii=1.28), 1.14)
    empty, solid = ovito_void_volumes(positions, cell, 1.28 + 1.14)
    assert mesh.solid_volume == pytest.approx(solid, rel=1e-6)
    assert volumes_joined_at_edges(mesh) == pytest.approx(empty, rel=1e-6)
