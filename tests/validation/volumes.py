"""The long comparisons behind docs/validation.md. `make validate` runs them; it fails if any is out of bounds."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import stats

import lammps_surface as ls
from tests.support.checks import area_by_differences, standard_scores, volumes_joined_at_edges
from tests.support.peers import msms, ovito_void_volumes
from tests.support.samples import cluster, distances, fcc_box, foam, shaken

CLUSTERS = 200


def one_cluster(seed):
    count = 4 + seed % 9
    positions, radii, probe = cluster(seed, count, spread=0.35 + (seed * 0.618) % 1)
    result = ls.atomic_volumes(ls.Frame(positions, radii=radii), probe)
    gaps2 = np.sum((positions[:, None] - positions) ** 2, axis=2)
    off_center = np.any(gaps2 + (radii[:, None] + probe) ** 2 < (radii + probe) ** 2, axis=1)
    area_error = np.abs(area_by_differences(positions, radii, probe) - result.exposed_area)
    scores = standard_scores(positions, radii, probe, np.arange(count), 13)
    return np.column_stack([scores, area_error, off_center, result.volume < 1e-12])


def clusters():
    with ProcessPoolExecutor() as pool:
        table = np.vstack(list(pool.map(one_cluster, range(CLUSTERS))))
    scores = table[:, :3]
    # Each error comes from 8 repeats. Exact values would pass this limit, all of them, 99 times in 100.
    limit = stats.t.isf(0.005 / scores.size, 7)
    rms, worst = np.sqrt(np.mean(scores**2, axis=0)), np.abs(scores).max()
    print(
        f"{CLUSTERS} clusters, {len(table)} atoms, {table[:, 4].sum():.0f} off center, {table[:, 5].sum():.0f} buried"
    )
    print(f"  standard errors from integration: rms {rms.round(2)} (volume, core, flat area), worst {worst:.1f}")
    print(f"  exposed area against the derivative of volume: worst {table[:, 3].max():.1e}")
    return rms.max() < stats.t.std(7) and worst < limit and table[:, 3].max() < 1e-3


def particles():
    errors = []
    for seed in range(20):
        sites = fcc_box(8, 8, 8)
        positions = shaken(sites[distances(sites, [14, 14.3, 13.6]) < 6 + 0.4 * seed], 0.08, seed).round(6)
        radii = np.resize([1.28] if seed % 2 else [1.25, 1.4], len(positions))
        total = ls.atomic_volumes(ls.Frame(positions, radii=radii), 1.28).total_exposed_area
        errors.append(abs(total / msms(positions, radii, 1.28)[0][3] - 1))
    print(f"{len(errors)} thermal particles against MSMS's area: worst {max(errors):.1e}")
    return max(errors) < 1e-4


def foams():
    errors = []
    for seed in range(20):
        positions, cell = foam(seed, (10, 10, 10), holes=3 + 3 * seed)
        mesh = ls.surface_mesh(ls.Frame(positions, cell, radii=1.28), 1.14)
        empty, solid = ovito_void_volumes(positions, cell, 1.28 + 1.14)
        ours = [*volumes_joined_at_edges(mesh), mesh.solid_volume]
        errors += list(np.abs(ours / np.append(empty, solid) - 1))
    print(f"{len(errors)} volumes in 20 thermal foams against OVITO's: worst {max(errors):.1e}")
    return max(errors) < 1e-6


if __name__ == "__main__":
    raise SystemExit(not all([clusters(), particles(), foams()]))
