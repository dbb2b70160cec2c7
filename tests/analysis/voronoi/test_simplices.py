from collections import Counter, defaultdict
from itertools import combinations, permutations

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import ConvexHull, Delaunay

import lammps_surface as ls
from tests.support.crystals import CUBIC, PRIMITIVE, crystal, repeated, shaken, with_images
from tests.support.references import glass, melt, oxide

PER_ATOM = {"fcc": {4: 2, 6: 1}, "hcp": {4: 2, 6: 1}, "bcc": {4: 6}, "sc": {8: 1}}


def atoms_of(network):
    return [tuple(ids.tolist()) for ids in np.split(network.atom_id, network.start[1:-1])]


@pytest.mark.parametrize("name", PER_ATOM)
@pytest.mark.parametrize(("count", "noise"), [(1, 0), (2, 0), (4, 0), (4, 1e-12), (4, 1e-6), (4, 0.01)])
def test_lattices(name, count, noise):
    positions, cell = repeated(PRIMITIVE.get(name) or CUBIC[name], count, count, count)
    network = ls.simplices(ls.Frame(shaken(positions, noise), cell))
    assert network.size_counts == {size: share * len(positions) for size, share in PER_ATOM[name].items()}
    assert network.face_counts == {{"bcc": 14, "sc": 6}.get(name, 12): len(positions)}


def test_noisy_fcc_has_two_tetrahedra_and_an_octahedron_per_atom():
    frame = crystal("fcc", 7, 0.033)
    counts = ls.simplices(frame).size_counts
    assert counts[4] == pytest.approx(2 * len(frame), rel=0.02)
    assert counts[6] == pytest.approx(len(frame), rel=0.02)


def test_without_contraction_it_is_the_weighted_delaunay_network():
    frame = glass()
    network = ls.simplices(frame, x=0, y=0)
    points, radii = with_images(frame.positions, frame.cell), np.tile(frame.radii, 27)
    near = np.flatnonzero(np.all(np.abs(points @ np.linalg.inv(frame.cell) - 0.5) < 0.9, axis=1))
    hull = ConvexHull(np.column_stack([points[near], np.sum(points[near] ** 2, axis=1) - radii[near] ** 2]))
    lower = near[hull.simplices[hull.equations[:, 3] < 0]]
    expected = {}
    for rows in lower[np.any(lower < len(frame), axis=1)]:
        lengths = [np.linalg.norm(a - b) for a, b in combinations(points[rows], 2)]
        spread = sum((a - b) ** 2 for a, b in combinations(lengths, 2)) / (15 * np.mean(lengths) ** 2)
        expected[tuple(sorted(frame.ids[rows % len(frame)]))] = spread, points[rows].mean(axis=0)
    assert sorted(atoms_of(network)) == sorted(expected)
    spreads, centers = map(np.array, zip(*(expected[atoms] for atoms in atoms_of(network)), strict=True))
    np.testing.assert_allclose(network.tetrahedricity, spreads, atol=1e-10)
    cells_apart = (network.center - centers) @ np.linalg.inv(frame.cell)
    np.testing.assert_allclose(cells_apart, np.rint(cells_apart), atol=1e-10)
    np.testing.assert_array_equal(network.contracted_face_count, ls.voronoi(frame).face_count)


def test_a_free_cluster_keeps_only_whole_simplices():
    sites = repeated(CUBIC["fcc"], 4, 4, 4)[0]
    network = ls.simplices(ls.Frame(shaken(sites, 0.01)))
    assert set(network.size_counts) == {4, 6}
    assert network.face_counts == {12: 108}
    tetrahedra = {tuple(sorted(rows + 1)) for rows in Delaunay(shaken(sites, 0.01)).simplices}
    assert {atoms for atoms in atoms_of(network) if len(atoms) == 4} < tetrahedra


def test_the_clusters_of_close_packings():
    # In hcp, tetrahedra come in pairs and octahedra in columns. In fcc, neither shares a face with its like.
    hcp, fcc = ls.simplices(crystal("hcp", 4, 0.02)), ls.simplices(crystal("fcc", 3, 0.02))
    assert (hcp.clusters(4).count, hcp.clusters(4).in_pairs) == (128, 256)
    assert (hcp.clusters(6).count, hcp.clusters(6).largest) == (16, 8)
    assert (fcc.clusters(4).isolated, fcc.clusters(6).isolated, fcc.clusters(5).count) == (216, 108, 0)
    assert (fcc.clusters(4, "edge").count, fcc.clusters(6, "vertex").count) == (1, 1)
    assert (
        "Clusters of 6-atom simplices: 16\n  isolated  in pairs   largest\n      0.0%      0.0%      6.2%"
        in hcp.tables()
    )


@pytest.mark.parametrize(
    ("size", "joined_by", "shared"), [(4, "face", 3), (4, "edge", 2), (6, "vertex", 1), (7, "vertex", 1)]
)
def test_clusters_of_a_melt_match_a_graph_search(size, joined_by, shared):
    network = ls.simplices(melt())
    chosen = [atoms for atoms in atoms_of(network) if len(atoms) == size]
    holders = defaultdict(list)
    for k, atoms in enumerate(chosen):
        for part in combinations(atoms, shared):
            holders[part].append(k)
    links = np.array([(ks[0], k) for ks in holders.values() for k in ks])
    count, label = connected_components(coo_array((np.ones(len(links)), links.T), (len(chosen),) * 2), directed=False)
    sizes, found = np.bincount(label), network.clusters(size, joined_by)
    np.testing.assert_array_equal(found.cluster_size[network.size == size], sizes[label])
    assert len(set(zip(label, found.label[network.size == size], strict=True))) == found.count == count
    assert (found.isolated, found.in_pairs, found.largest) == (Counter(sizes)[1], 2 * Counter(sizes)[2], sizes.max())


def test_the_network_does_not_depend_on_the_order_of_the_atoms():
    frame = melt()
    order = np.random.default_rng(0).permutation(len(frame))
    first, second = (
        ls.simplices(frame, reach=5),
        ls.simplices(ls.Frame(frame.positions[order] + 3, frame.cell), reach=5),
    )
    assert first.tables() == second.tables()


def test_centers_pick_a_part_of_the_network():
    frame = oxide()
    silicon = frame.types == 1
    whole, part = ls.simplices(frame), ls.simplices(frame, centers=silicon)
    expected = [atoms for atoms in atoms_of(whole) if set(atoms) & set(frame.ids[silicon])]
    assert sorted(atoms_of(part)) == sorted(expected) and len(expected) < len(whole.size)
    np.testing.assert_array_equal(part.contracted_face_count, whole.contracted_face_count * silicon)
    among_own, alone = ls.simplices(frame, neighbors=silicon), ls.simplices(frame.select(silicon))
    assert among_own.tables() == alone.tables()
    np.testing.assert_array_equal(among_own.contracted_face_count[silicon], alone.contracted_face_count)


@pytest.mark.parametrize("mixed", [False, True])
def test_centers_that_bound_no_cell_have_a_simplex_for_each_corner(mixed):
    frame = oxide()
    oxygen = frame.types == 2
    choice = {"centers": ~oxygen | (mixed & (frame.ids % 5 == 0)), "neighbors": oxygen}
    network, cells = ls.simplices(frame, x=0, y=0, **choice), ls.voronoi(frame, edges=True, **choice)
    np.testing.assert_array_equal(network.contracted_face_count, cells.face_count)
    around = Counter(network.atom_id.tolist())
    assert [around[atom] for atom in frame.ids[~oxygen]] == np.diff(cells.vertices.start)[~oxygen].tolist()
    assert mixed or network.clusters(4).count == np.sum(~oxygen)


@pytest.mark.parametrize("count", [1, 4])
def test_in_fcc_each_face_joins_a_tetrahedron_to_an_octahedron(count):
    network = ls.simplices(ls.Frame(*repeated(PRIMITIVE["fcc"], count, count, count)))
    links = network.links()
    np.testing.assert_array_equal(np.diff(links.start), np.where(network.size == 4, 4, 8))
    assert set(np.repeat(network.size, np.diff(links.start)) + network.size[links.neighbor]) == {10}
    np.testing.assert_allclose(np.abs(links.vector), np.sqrt(2) / 4, atol=1e-9)


@pytest.mark.parametrize("pbc", [True, (True, False, False)])
def test_links_of_a_melt_are_its_shared_triangles(pbc):
    frame = ls.Frame(melt().positions, melt().cell, pbc)
    network = ls.simplices(frame, x=0, y=0)
    holders, links = defaultdict(list), network.links()
    for k, atoms in enumerate(atoms_of(network)):
        for face in combinations(atoms, 3):
            holders[face].append(k)
    own = np.repeat(np.arange(len(network.size)), np.diff(links.start))
    expected = [pair for ks in holders.values() for pair in permutations(ks, 2)]
    assert list(zip(own, links.neighbor, strict=True)) == sorted(expected)
    gaps = frame.box.shortest(network.center[links.neighbor] - network.center[own])
    np.testing.assert_allclose(links.vector, gaps, atol=1e-9)
