"""Configurations that follow from a seed alone. Bonds are about one long, until a case is given its unit."""

from dataclasses import dataclass, replace
from itertools import permutations, product

import numpy as np
from scipy.spatial.transform import Rotation

import lammps_surface as ls
from tests.support.crystals import CUBIC, PRIMITIVE, icosahedron, repeated
from tests.support.samples import distances

_FCC_SITES = np.array(CUBIC["fcc"][1])
UNITS = CUBIC | {"hcp": PRIMITIVE["hcp"], "diamond": (4 / 3**0.5 * np.eye(3), [*_FCC_SITES, *(_FCC_SITES + 0.25)])}
NOISES = [0.0, *(10.0**power for power in range(-16, 0))]
# Sums of these put probes exactly into the holes and windows of the lattices.
_ROUND_RADII = [0.25, 0.5, 0.5, 0.625, 0.5**0.5, 0.75]
_ROUND_PROBES = [0.125, 0.25, 0.5, 1, 0.5**0.5 - 0.5, 0.75**0.5 - 0.5, 3**-0.5 - 0.5, 0.375**0.5 - 0.5]


@dataclass(frozen=True)
class Case:
    """`cutoff` and `reach` are None where they are left to the package."""

    positions: np.ndarray
    cell: np.ndarray
    pbc: np.ndarray
    radii: np.ndarray = None
    probe: float = None
    cutoff: float = None
    reach: float = None
    noise: float = 0.0

    def frame(self):
        return ls.Frame(self.positions, self.cell, self.pbc, self.radii)


def _pick(rng, options):
    return options[rng.integers(len(options))]


def _free(positions):
    return Case(np.array(positions, float).reshape(-1, 3), np.zeros((3, 3)), np.zeros(3, bool))


def _any_boundaries(rng):
    return np.array(_pick(rng, [(1, 1, 1), (1, 1, 1), (1, 1, 0), (0, 1, 0), (0, 0, 0)]), bool)


def _with_holes(rng, sites, cell, voids=1):
    kept = rng.random(len(sites)) >= _pick(rng, [0, 0, 0.03, 0.1, 0.4])
    for _ in range(rng.integers(voids + 1)):
        kept &= distances(sites, _pick(rng, sites) * _pick(rng, [1, 0.5]), cell) > rng.uniform(0.1, 1.5)
    kept[0] |= not kept.any()
    return sites[kept]


def box(name):
    def family(rng):
        side = (48 / len(UNITS[name][1])) ** (1 / 3)
        sites, cell = repeated(UNITS[name], *rng.integers(1, round(side) + 1 + (rng.random() < 0.3), 3))
        return Case(_with_holes(rng, sites, cell), cell, _any_boundaries(rng))

    return family


def _block(rng, counts, voids):
    """A lattice with holes, periodic at least along x, in which a radius plus the probe is at most 1.2."""
    unit = UNITS[_pick(rng, list(UNITS))]
    sites, cell = repeated(unit, *counts(unit[0][0, 0], len(unit[1])))
    pbc = np.array(_pick(rng, [(1, 1, 1), (1, 1, 1), (1, 0, 1), (1, 1, 0)]), bool)
    sites = _with_holes(rng, sites, cell, voids)
    return Case(sites, cell, pbc, rng.choice([0.5, _pick(rng, [0.5, 0.4])], len(sites)), rng.uniform(0.4, 0.7))


def tiled(rng):
    """A bar of some 600 atoms that is longer than a tile."""
    return _block(rng, lambda edge, sites: (int(64 / edge), *[round((9 * edge / sites) ** 0.5)] * 2), voids=6)


def threaded(rng):
    """A cube that has enough atoms to be shared among threads."""
    return _block(rng, lambda edge, sites: [round((42_000 / sites) ** (1 / 3))] * 3, voids=20)


def cospherical(rng):
    """Points on one sphere or circle, which the probe may fit exactly, with or without an atom at the center."""
    kind, count = rng.integers(4), rng.integers(4, 25)
    if kind == 0:
        points = rng.normal(size=(count, 3))
    elif kind == 1:
        orbit = permutations(_pick(rng, [(1, 0, 0), (1, 1, 0), (1, 1, 1), (2, 1, 0), (3, 1, 1)]))
        points = np.unique([np.multiply(row, signs) for row in orbit for signs in product((1, -1), repeat=3)], axis=0)
    elif kind == 2:
        points = icosahedron()[1:]
    else:
        angles, levels = 2 * np.pi * np.arange(count // 2 + 1) / (count // 2 + 1), _pick(rng, [[0], [-0.5, 0.5]])
        points = np.array([[np.cos(angle), np.sin(angle), level] for angle in angles for level in levels])
    size = _pick(rng, [0.75, 1, 1, 1.5])
    points = size * points / np.linalg.norm(points, axis=1, keepdims=True)
    case = _free([*points, [0, 0, 0]] if rng.random() < 0.3 else points)
    return replace(case, radii=np.full(len(case.positions), 0.5), probe=size - 0.5) if rng.random() < 0.4 else case


def collinear(rng):
    """One to three lines that are parallel or cross, and may close on themselves through the cell."""
    count = rng.integers(2, 9)
    steps = np.arange(count) if rng.random() < 0.6 else np.sort(rng.uniform(0, count, count))
    line = np.outer(steps, [1, 0, 0])
    others = [
        line + np.array([0, 1, 0]),
        line + np.array([0.5, 0.5, 0.5**0.5]),
        np.roll(line, 1, axis=1) + np.array([1, 0, 1]),
    ]
    points = np.vstack([line, *(other for other in others if rng.random() < 0.2)])
    return Case(points, np.diag([count, count + 2.0, 4.0]), np.array([rng.random() < 0.4, False, False]))


def coplanar(rng):
    """A square, triangular, honeycomb or random sheet, or two of them."""
    slanted = np.array([[1, 0, 0], [0.5, 0.75**0.5, 0], [0, 0, 3]])
    units = [(np.diag([1.0, 1, 3]), [[0, 0, 0]]), (slanted, [[0, 0, 0]])]
    units += [
        (3**0.5 * slanted, [[0, 0, 0], [1 / 3, 1 / 3, 0]]),
        (np.diag([1.5, 1.5, 3]), rng.random((2, 3)) * [1, 1, 0]),
    ]
    sites, cell = repeated(_pick(rng, units), *rng.integers(1, 5, 2), 1)
    sites = _with_holes(rng, sites, cell, voids=0)
    if rng.random() < 0.15:
        sites = np.vstack([sites, sites + np.array([0, 0, _pick(rng, [0.5, 1, 2])])])
    return Case(sites, cell, _any_boundaries(rng))


def random_points(rng):
    count = rng.integers(5, 25)
    cell = rng.uniform(0.6, 1.4) * count ** (1 / 3) * (np.eye(3) + np.tril(rng.uniform(-0.5, 0.5, (3, 3)), -1))
    return Case(rng.random((count, 3)) @ cell, cell, _any_boundaries(rng))


def extreme_radii(rng):
    """Radii that differ by up to a million times, or by a few bits, or that all hold several atoms."""
    case = _pick(rng, [box("sc"), box("bcc"), random_points, cospherical, coplanar])(rng)
    count = len(case.positions)
    radii = [
        10 ** rng.uniform(-6, 0.2, count),
        rng.choice([0.7, 10 ** rng.uniform(-6, -1)], count),
        0.5 + rng.integers(0, 3, count) * 10 ** rng.uniform(-16, -6),
        np.where(np.arange(count) == 0, rng.uniform(1, 3), 0.5),
        np.full(count, 10 ** rng.uniform(-2, 0.4)),
    ]
    return replace(case, radii=_pick(rng, radii), probe=None)


def extreme_probes(rng):
    """From a millionth of the radius to a hundred times it, and now and then past either limit."""
    case = _pick(rng, [box("fcc"), box("sc"), random_points, cospherical, coplanar, collinear])(rng)
    most = [2.05, 1.3, 0.9, 0.7][case.pbc.sum()]
    probe = 0.5 * 10 ** _pick(rng, [rng.uniform(-6.1, -1), rng.uniform(0.4, most)])
    return replace(case, radii=np.full(len(case.positions), 0.5), probe=probe)


def tiny_and_skewed_cells(rng):
    """A few atoms in a cell that is thinner than they are, or that is given by a far from shortest basis."""
    cell, sites = _pick(rng, [*PRIMITIVE.values(), CUBIC["sc"], (np.eye(3), rng.random((rng.integers(1, 5), 3)))])
    cell = cell * _pick(rng, [np.ones(3), rng.choice([0.25, 0.5, 1, 2, 4], 3), 10 ** rng.uniform(-0.7, 0.7, 3)])
    positions, basis = np.array(sites) @ cell, np.eye(3)
    for _ in range(rng.integers(3)):
        row, other = rng.permutation(3)[:2]
        basis[row] += _pick(rng, [1, -1, 2, -3, 5, 0.5, rng.uniform(-2, 2)]) * basis[other]
    return Case(positions, basis @ cell, _any_boundaries(rng))


def few_atoms(rng):
    """None to four, on corners of a cube or anywhere. Two of them may all but coincide."""
    count = rng.integers(5)
    corners = rng.permutation(np.indices((2, 2, 2)).reshape(3, -1).T)[:count] * _pick(rng, [1, 0.5**0.5, 2, 0.5])
    points = _pick(rng, [corners.astype(float), rng.uniform(0, 1.5, (count, 3))])
    if count > 1 and rng.random() < 0.2:
        points[1] = points[0] + rng.normal(size=3) * 10 ** rng.uniform(-11, -2)
    return Case(points, np.diag(rng.choice([2.5, 3, 4, 1000], 3)), _any_boundaries(rng))


FAMILIES = {name: box(name) for name in UNITS} | {
    family.__name__.replace("_", " "): family
    for family in (
        *(cospherical, collinear, coplanar, random_points),
        *(extreme_radii, extreme_probes, tiny_and_skewed_cells, few_atoms),
    )
}
# One seed in so many gives a large case.
RARE = {"threaded": (threaded, 5000), "tiled": (tiled, 200)}


def family_of(seed):
    rare = (name for name, (_, every) in RARE.items() if seed % every == every - 1)
    return next(rare, list(FAMILIES)[seed % len(FAMILIES)])


def generated(seed):
    rng = np.random.default_rng(seed)
    name = family_of(seed)
    case = (RARE[name][0] if name in RARE else FAMILIES[name])(rng)
    count, radii, probe = len(case.positions), case.radii, case.probe
    if radii is None:
        radii = _pick(rng, [[0.5], [_pick(rng, _ROUND_RADII)], rng.choice(_ROUND_RADII, 2), rng.uniform(0.3, 0.7, 9)])
        radii = rng.choice(radii, count)
    if probe is None:
        probe = _pick(rng, [0.445, _pick(rng, _ROUND_PROBES), rng.uniform(0.1, 1.2)])
    cutoff = _pick(rng, [None, 1, 2**0.5, 1.2, 1.2, 1.4, rng.uniform(0.5, 2)])
    reach = _pick(rng, [None, 1, 2, 2.5, 2.5, 3])

    noise = _pick(rng, [0.0, *NOISES])
    positions = case.positions + noise * rng.normal(size=(count, 3))
    if rng.random() < 0.1:
        positions += rng.integers(-3, 4, (count, 3)) * case.pbc @ case.cell
    unit = _pick(rng, [1, 1, 2.556, 10 ** rng.uniform(-10, 10)])
    turn = unit * (Rotation.from_quat(rng.normal(size=4)).as_matrix() if rng.random() < 0.4 else np.eye(3))
    lengths = (None if length is None else unit * length for length in (radii, probe, cutoff, reach))
    return Case(positions @ turn, case.cell @ turn, case.pbc, *lengths, noise)
