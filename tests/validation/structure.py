"""Prints the figures on local structure in docs/validation.md, and fails if any is out of bounds."""

import numpy as np

import lammps_surface as ls
from tests.analysis.voronoi.test_voronoi import lammps_cells, sheared
from tests.support.crystals import CUTOFFS, NUMBERS, crystal
from tests.support.references import glass, lammps_compute, melt, oxide


def volumes():
    for sample in (glass, oxide):
        for frame in (sample(), sheared(sample())):
            cells = ls.voronoi(frame)
            error = np.abs(cells.voronoi_volume / lammps_cells(frame)[:, 0] - 1).max()
            left = abs(cells.total_voronoi_volume / np.linalg.det(frame.cell) - 1)
            print(f"{sample.__name__}, {len(frame)} atoms: volumes within {error:.1e}, their sum within {left:.1e}")
            assert error < 1e-8 and left < 1e-11


def noisy_crystals():
    for noise in (0.033, 0.047, 0.07):
        for name, number in NUMBERS.items():
            frame = crystal(name, {"fcc": 17}.get(name, 22), noise)
            fixed = ls.bond_pairs(frame, CUTOFFS[name]).structure
            np.testing.assert_array_equal(fixed, lammps_compute(frame, f"cna/atom {CUTOFFS[name]}", 3))
            found = (ls.voronoi(frame).shape, fixed, ls.bond_pairs(frame, adaptive=True).structure)
            shares = [np.mean(labels == number) for labels in found]
            print(
                f"{name} at {noise}, {len(frame)} atoms: cells {{:.2%}}, fixed {{:.2%}}, adaptive {{:.2%}}".format(
                    *shares
                )
            )
            assert shares[0] >= 0.98 or noise > 0.033


def network_and_melt():
    frame = crystal("fcc", 17, 0.033)
    per_atom = {size: count / len(frame) for size, count in ls.simplices(frame).size_counts.items()}
    crystalline = np.mean(ls.voronoi(melt()).shape <= 3)
    print(
        f"simplices per atom of noisy fcc: {per_atom}; crystalline cells among {len(melt())} molten: {crystalline:.2%}"
    )
    assert abs(per_atom[4] / 2 - 1) < 0.02 and abs(per_atom[6] - 1) < 0.02 and crystalline < 0.02


if __name__ == "__main__":
    volumes()
    noisy_crystals()
    network_and_melt()
