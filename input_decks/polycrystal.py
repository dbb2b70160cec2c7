"""Builds a periodic polycrystal of Voronoi grains: `python polycrystal.py OUT.data [--length L] [--grains N]`."""

import argparse
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from scipy.spatial import ConvexHull, Voronoi, cKDTree
from scipy.spatial.transform import Rotation

# Cell lengths and sites for a bond of length 1, and the group of rotations that leave the lattice alone.
LATTICES = {
    "fcc": ([2**0.5] * 3, [[0, 0, 0], [0.5, 0.5, 0], [0.5, 0, 0.5], [0, 0.5, 0.5]], "O"),
    "bcc": ([2 / 3**0.5] * 3, [[0, 0, 0], [0.5, 0.5, 0.5]], "O"),
    "hcp": ([1, 3**0.5, (8 / 3) ** 0.5], [[0, 0, 0], [0.5, 0.5, 0], [0.5, 1 / 6, 0.5], [0, 2 / 3, 0.5]], "D6"),
}
LATTICES["diamond"] = ([4 / 3**0.5] * 3, np.vstack([LATTICES["fcc"][1], np.add(LATTICES["fcc"][1], 0.25)]), "O")
LATTICES["hexagonal diamond"] = (
    np.multiply(LATTICES["hcp"][0], (8 / 3) ** 0.5),
    np.vstack([LATTICES["hcp"][1], np.add(LATTICES["hcp"][1], [0, 0, 3 / 8])]),
    "D6",
)


@dataclass
class Polycrystal:
    positions: np.ndarray
    grain: np.ndarray  # of each atom, from 1
    length: float
    centers: np.ndarray
    rotations: Rotation

    def boundary_area(self) -> float:
        """Of the construction's flat boundaries."""
        count = len(self.centers)
        images = [self.centers + self.length * np.array(shift) for shift in product((0, -1, 1), repeat=3)]
        diagram, area = Voronoi(np.vstack(images)), 0.0
        for (i, j), corners in zip(diagram.ridge_points, diagram.ridge_vertices, strict=True):
            if min(i, j) < count and i % count != j % count:
                across = np.linalg.svd([diagram.points[j] - diagram.points[i]])[2][1:]
                area += ConvexHull(diagram.vertices[corners] @ across.T).volume * (1 if max(i, j) < count else 0.5)
        return area

    def write(self, path: Path, mass: float = 63.546) -> None:
        """As a LAMMPS data file of atom style atomic."""
        box = "".join(f"0 {self.length} {axis}lo {axis}hi\n" for axis in "xyz")
        count = len(self.positions)
        header = f"Polycrystal\n\n{count} atoms\n1 atom types\n{box}\nMasses\n\n1 {mass}\n\nAtoms # atomic\n"
        rows = np.column_stack([np.arange(1, count + 1), self.positions])
        np.savetxt(path, rows, "%d 1 %.6f %.6f %.6f", header=header, comments="")


def build(length: float, grains: int, seed: int = 1, lattice: str = "fcc", bond: float = 2.556) -> Polycrystal:
    """The grains are of like size, and any two differ by at least 15 degrees."""
    rng, (sizes, basis, group) = np.random.default_rng(seed), LATTICES[lattice]
    centers, rotations = rng.random((1, 3)) * length, Rotation.random(1, rng)
    while len(centers) < grains:
        options, turn = rng.random((30, 3)) * length, Rotation.random(1, rng)
        if (rotations.inv() * turn[0]).reduce(right=Rotation.create_group(group)).magnitude().min() > np.radians(15):
            centers = np.vstack([centers, options[np.argmax(cKDTree(centers, boxsize=length).query(options)[0])]])
            rotations = Rotation.concatenate([rotations, turn])

    nearest, sizes = cKDTree(centers, boxsize=length), bond * np.array(sizes)
    reach = 1.1 * nearest.query(rng.random((20000, 3)) * length)[0].max() + bond
    counts = np.ceil(reach / sizes).astype(int)
    sites = ((np.indices(2 * counts).reshape(3, -1).T - counts)[:, None] + np.array(basis)).reshape(-1, 3) * sizes
    sites = sites[np.linalg.norm(sites, axis=1) < reach]
    parts = []
    for center, rotation in zip(centers, rotations, strict=True):
        placed = (center + rotation.apply(sites)) % length
        parts.append(placed[nearest.query(placed)[0] > np.linalg.norm(sites, axis=1) - 1e-6])
    positions, grain = np.vstack(parts), np.repeat(np.arange(1, grains + 1), [len(part) for part in parts])

    kept = np.ones(len(positions), bool)
    for pair in rng.permutation(cKDTree(positions, boxsize=length).query_pairs(0.7 * bond, output_type="ndarray")):
        if kept[pair].all():
            kept[rng.choice(pair)] = False
    return Polycrystal(positions[kept], grain[kept], length, centers, rotations)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    parser.add_argument("--length", type=float, default=70.0, help="the cell's edge, in Angstrom")
    parser.add_argument("--grains", type=int, default=8)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    build(arguments.length, arguments.grains, arguments.seed).write(arguments.output)
