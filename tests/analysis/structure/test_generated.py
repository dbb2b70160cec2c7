"""Invariants on generated frames: sites of lattices, some left out, with any noise, radii, size and orientation."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import lammps_surface as ls
from tests.support.crystals import CUBIC, PRIMITIVE, repeated, shaken

UNITS = [*CUBIC.values(), *PRIMITIVE.values()]


def generated(seed):
    rng = np.random.default_rng(seed)
    positions, cell = repeated(UNITS[seed % len(UNITS)], *rng.integers(1, 4, 3))
    positions = positions[np.append(True, rng.random(len(positions) - 1) < rng.choice([0.6, 0.9, 1]))]
    positions = shaken(positions, rng.choice([0, 10 ** rng.uniform(-16, -0.5)]), seed)
    radii = rng.choice([[0.5], [0.5, 0.25], [0.1, 0.9], [0.5, 0.75**0.5]][rng.integers(4)], len(positions))
    size = 10 ** rng.uniform(-10, 10)
    turn = size * (Rotation.random(random_state=seed).as_matrix() if rng.random() < 0.5 else np.eye(3))
    return positions @ turn, cell @ turn, size * radii, size


def check(seed):
    positions, cell, radii, size = generated(seed)
    frame = ls.Frame(positions, cell, radii=radii)
    cells = ls.voronoi(frame, reach=4 * size, faces=True)
    assert cells.total_voronoi_volume == pytest.approx(abs(np.linalg.det(cell)), rel=1e-9)
    # The faces of a closed cell have no net vector area.
    owner, faces = np.repeat(np.arange(len(frame)), cells.face_count), cells.faces
    normals = faces.vector / np.linalg.norm(faces.vector, axis=1, keepdims=True)
    assert max(np.abs(np.bincount(owner, column)).max() for column in faces.area * normals.T) < 1e-7 * size**2

    # Euler's formula for a triangulated 3-torus: tetrahedra = edges - vertices.
    plain = ls.simplices(frame, x=0, y=0, reach=4 * size)
    faces = plain.contracted_face_count
    if set(plain.size_counts) == {4}:
        assert plain.size_counts[4] == faces.sum() / 2 - np.count_nonzero(faces)
    assert min(ls.simplices(frame, reach=4 * size).size_counts) >= 4

    doubled = ls.Frame([*positions, *(positions + cell[0])], cell * [[2], [1], [1]], radii=np.tile(radii, 2))
    twice = ls.voronoi(doubled, reach=4 * size).voronoi_volume
    np.testing.assert_allclose(twice, np.tile(cells.voronoi_volume, 2), atol=1e-9 * size**3)
    pairs = ls.bond_pairs(frame, 1.3 * size)
    classes = ls.bond_pairs(doubled, 1.3 * size, classes=pairs.classes).atom_class
    np.testing.assert_array_equal(classes, np.tile(pairs.atom_class, 2))

    free = ls.Frame(positions, radii=radii)
    assert ls.voronoi(free).open_cells > 0
    assert ls.bond_pairs(free, adaptive=True).other_atoms > 0
    assert ls.simplices(free).size.min(initial=4) >= 4


@pytest.mark.parametrize("seeds", [range(40), pytest.param(range(40, 1500), marks=pytest.mark.long_runs)])
def test_generated_frames(seeds):
    for seed in seeds:
        print("seed", seed)
        check(seed)
