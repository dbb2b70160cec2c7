"""Per-atom volumes against closed forms, published values and integration of the definition."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull, Voronoi

import lammps_surface as ls
from tests.support.checks import area_by_differences, facets_of, standard_scores
from tests.support.samples import BOND, COPPER, PROBE, TRICLINIC, A, carved, cluster, fcc, fcc_box, foam, shaken, turned


def volumes(positions, radii, probe, **frame):
    return ls.atomic_volumes(ls.Frame(positions, radii=radii, **frame), probe)


def test_a_free_atom_is_its_sphere():
    result = volumes([[1, 2, 3]], 1.3, 0.9)
    assert result.volume == pytest.approx([4 / 3 * np.pi * 1.3**3], rel=1e-11)
    assert result.exposed_area == pytest.approx([4 * np.pi * 1.3**2], rel=1e-11) == result.cell_area
    assert result.core_volume == pytest.approx([0], abs=1e-11)


@pytest.mark.parametrize(("gap", "area", "volume"), [(2.556, 39.238201, 18.789579), (4.6, 41.601052, 17.688823)])
def test_two_atoms(gap, area, volume):
    result = volumes(turned(np.array([[0, 0, 0], [gap, 0, 0]]), 1)[0], 1.28, 1.28)
    assert result.exposed_area == pytest.approx([area / 2] * 2, abs=3e-7)
    assert result.volume == pytest.approx([volume / 2] * 2, abs=3e-7)


@pytest.mark.parametrize("seed", range(3))
def test_one_fcc_cell(seed):
    sites = fcc_box(1, 1, 1)
    at_corner = np.all(np.isclose(sites % A, 0), axis=1)
    result = volumes(turned(sites, seed)[0] if seed else sites, 1.28, 1.28)
    assert result.total_exposed_area == pytest.approx(176.659, abs=5e-4)
    assert result.total_volume == pytest.approx(158.28, abs=5e-3)
    assert result.volume == pytest.approx(np.where(at_corner, 10.88, 11.87), abs=5e-3)


@pytest.mark.parametrize("seed", [0, 1])
def test_core_volumes_of_a_nanowire_follow_from_symmetry(seed):
    sites = fcc_box(12, 40, 12)
    faces = np.sum(np.isclose(sites, 0) | np.isclose(sites, A * np.array([12, 40, 12])), axis=1)
    result = volumes(turned(sites, seed)[0] if seed else sites, 1.28, 1.28)
    assert len(sites) == 25313
    assert result.core_volume == pytest.approx(A**3 / 4 / 2.0**faces, rel=1e-9)
    assert result.volume[faces == 0] == pytest.approx(A**3 / 4, rel=1e-9)


@pytest.mark.parametrize("sizes", [1.28, [1.2, 1.4]], ids=["one size", "two sizes"])
@pytest.mark.parametrize("amplitude", [0, 0.1])
@pytest.mark.parametrize("cells", [(4, 4, 4), (1, 1, 1), (1, 2, 5)])
def test_a_periodic_solid_fills_its_cell(sizes, amplitude, cells):
    sites, cell = fcc(*cells)
    positions, cell, origin = turned(shaken(sites, amplitude) @ TRICLINIC, 2, cell @ TRICLINIC)
    result = volumes(positions, np.resize(sizes, len(sites)), 1.3, cell=cell, origin=origin)
    assert result.total_volume == pytest.approx(np.linalg.det(cell), rel=1e-11)
    assert result.total_exposed_area == 0
    assert np.array_equal(result.volume, result.core_volume)


def test_interior_cells_equal_qhulls():
    positions = shaken(fcc_box(4, 4, 4), 0.15)
    result, diagram = volumes(positions, 1.28, 1.28), Voronoi(positions)
    interior = np.flatnonzero(np.all(np.abs(positions - 2 * A) < 1.1 * A, axis=1))
    hulls = [ConvexHull(diagram.vertices[diagram.regions[diagram.point_region[row]]]) for row in interior]
    assert result.volume[interior] == pytest.approx([hull.volume for hull in hulls], rel=1e-10)
    assert result.cell_area[interior] == pytest.approx([hull.area for hull in hulls], rel=1e-10)


@pytest.mark.parametrize("box", [30, 1e3, 1e5])
def test_a_particle_does_not_feel_the_vacuum(box):
    positions = shaken(carved(fcc_box(3, 3, 3), [0, 0, 0], 5))
    free, boxed = volumes(positions, 1.28, 1.14), volumes(positions - 4, 1.28, 1.14, cell=[box] * 3)
    for field in ("volume", "cell_area", "exposed_area", "core_volume"):
        assert getattr(boxed, field) == pytest.approx(getattr(free, field), abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_random_clusters_match_integration(seed):
    scores = standard_scores(*cluster(seed, 8, spread=0.45 + 0.2 * seed), np.arange(8))
    assert np.abs(scores).max() < 6
    assert np.sqrt(np.mean(scores**2)) < 1.5


def test_a_face_in_a_mirror_plane_matches_integration():
    # The long edge between the first two atoms runs along the face between the last two.
    positions = np.array([[-2.6, 0, 0], [2.6, 0, 0], [0, 1.1, -0.9], [0, -1.1, -0.9]])
    assert np.abs(standard_scores(positions, np.full(4, 1.0), 2.2, np.arange(4), 14)).max() < 5


@pytest.mark.parametrize("seed", range(10))
def test_exposed_area_is_the_derivative_of_volume(seed):
    positions, radii, probe = cluster(seed, 20, spread=0.45 + 0.08 * seed)
    expected = area_by_differences(positions, radii, probe)
    assert volumes(positions, radii, probe).exposed_area == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("pbc", [True, (True, False, True), False])
def test_core_volumes_sum_to_the_volume_behind_the_mesh(pbc):
    for seed in range(4):
        frame = ls.Frame(*foam(seed, holes=8), pbc, **COPPER)
        assert ls.atomic_volumes(frame).core_volume.sum() == pytest.approx(
            ls.surface_mesh(frame).solid_volume, rel=1e-10
        )


@pytest.mark.parametrize("noise", [1e-13, 1e-10, 1e-7])
@pytest.mark.parametrize("probe", [PROBE, 0.3 * BOND, 2.2])
def test_volumes_are_continuous_off_a_perfect_lattice(noise, probe):
    sites = fcc_box(3, 3, 3)
    sites = sites[np.random.default_rng(1).random(len(sites)) < 0.75]
    perfect, moved = volumes(sites, 1.28, probe), volumes(shaken(sites, noise * BOND), 1.28, probe)
    assert moved.volume == pytest.approx(perfect.volume, abs=1e-4)
    assert moved.exposed_area == pytest.approx(perfect.exposed_area, abs=1e-4)
    assert moved.cell_area == pytest.approx(perfect.cell_area, abs=2e-3)


def test_a_buried_atom_has_no_volume():
    result = volumes([[0, 0, 0], [0.4, 0, 0]], [2.0, 1.0], 1.0)
    assert result.volume == pytest.approx([32 / 3 * np.pi, 0], abs=1e-9)


def test_area_parts_of_one_fcc_cell():
    (totals,) = volumes(turned(fcc_box(1, 1, 1), 3)[0], 1.28, 1.28).totals_by_type().values()
    parts = [totals[name] for name in ("contact_area", "saddle_area", "concave_area")]
    assert parts == pytest.approx([85.805, 64.239, 26.616], abs=5e-4)


def test_accessible_surface_of_two_unequal_atoms():
    spheres, gap = np.array([2.0, 2.8]), 3.0
    kept = spheres + (gap**2 + spheres**2 - spheres[::-1] ** 2) / (2 * gap)
    result = volumes([[0, 0, 0], [0, gap, 0]], spheres - 1.1, 1.1)
    assert result.accessible_area == pytest.approx(2 * np.pi * spheres * kept, rel=1e-9)
    assert result.accessible_volume == pytest.approx(np.pi * kept**2 * (spheres - kept / 3), rel=1e-9)


def test_totals_by_type_and_body():
    positions = np.vstack([[[40, 0, 0]], shaken(fcc_box(2, 2, 2))])
    types = np.resize([3, 1], len(positions))
    result = volumes(positions, {1: 1.2, 3: 1.35}, 1.2, types=types)
    by_type, by_body = result.totals_by_type(), result.totals_by_body()
    assert by_type[3]["cell_area"] == pytest.approx(result.cell_area[::2].sum())
    assert (list(by_type), by_type[1]["atom_count"], by_body[2]["atom_count"]) == ([1, 3], 32, 1)
    assert by_body[2]["volume"] == pytest.approx(4 / 3 * np.pi * 1.35**3)
    assert by_body[1]["volume"] == pytest.approx(result.volume[1:].sum())


@pytest.mark.parametrize("seed", range(4))
def test_volumes_are_continuous_through_changes_of_topology(seed):
    positions, radii, probe = cluster(seed, 14, spread=0.6 + 0.15 * seed)
    direction = np.random.default_rng(seed).normal(size=positions.shape)

    def frame(time):
        return ls.Frame(positions + time * direction, radii=radii)

    def topology(time):
        mesh = ls.surface_mesh(frame(time), probe)
        return {key[:3] for key in facets_of(mesh)}, mesh.void_count

    changes = 0
    for early in np.arange(0, 0.24, 0.04):
        late, before = early + 0.04, topology(early)
        if topology(late) == before:
            continue
        while late - early > 1e-7:
            middle = (early + late) / 2
            early, late = (middle, late) if topology(middle) == before else (early, middle)
        if topology(late)[1] == before[1]:
            first, second = (ls.atomic_volumes(frame(time), probe).volume for time in (early, late))
            assert second == pytest.approx(first, abs=1e-3 * first.mean())
            changes += 1
    assert changes
