"""Whether a case really is past the limit that a refusal names, worked out with SciPy's tree."""

import re

import numpy as np
from scipy.spatial import KDTree


def images_needed(case, distance):
    """How many cells to look across along each axis."""
    spans = np.zeros(3, int)
    spans[case.pbc] = np.ceil(distance * np.linalg.norm(np.linalg.pinv(case.cell[case.pbc]), axis=0))
    return spans


def neighbor_counts(case, distance):
    """For each atom, the other atoms and periodic images within that distance."""
    vectors, spans = case.cell * case.pbc[:, None], images_needed(case, distance)
    positions = case.positions - np.floor(case.positions @ np.linalg.pinv(vectors)) @ vectors
    shifts = np.indices(2 * spans + 1).reshape(3, -1).T - spans
    images = (positions + (shifts @ vectors)[:, None]).reshape(-1, 3)
    return KDTree(images).query_ball_point(positions, distance, return_length=True) - 1


def reason_for(error, case, distance):
    """The limit in docs/limits.md that justifies the error, or None. The analysis searches as far as `distance`."""
    largest, smallest = case.radii.max(initial=0), case.radii.min(initial=np.inf)

    def most_within(length):
        return neighbor_counts(case, length).max()

    def too_far():
        return np.prod(2 * images_needed(case, 1.01 * distance) + 1) > 200_000 or most_within(distance) > 15_000

    for pattern, reason, holds in [
        ("are coincident", "coincident atoms", lambda: most_within(4e-9 * distance) >= 8),
        ("more than 64 neighbors", "over 64 bonds", lambda: most_within(distance) > 64),
        ("times the largest radius", "probe too large", lambda: case.probe > 100 * largest),
        ("of the smallest radius", "probe too small", lambda: case.probe < 1e-6 * smallest),
        ("differ by far more", "radii beyond the reach", lambda: largest > distance / 2),
        ("out of all proportion", "cell too large to resolve", lambda: np.abs(case.cell).max() > 5e7 * distance),
        ("as far apart as", "atoms too far apart", lambda: most_within(0.9e7 * distance) == 0),
        ("out of all proportion|images of the cell|others within", "too many atoms or images in reach", too_far),
    ]:
        if re.search(pattern, str(error)) and holds():
            return reason
    return None
