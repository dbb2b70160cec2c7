"""Elements and the spheres' own radii in a running LAMMPS."""

import numpy as np
import pytest

from tests.support.deck_parts import python

VOLUMES = 'ls.attach(lmp, "a", every=1, radii={!r}, computes=[ls.computes.Volumes()])'
SHOW = 'run 2\nprint "> $(v_a_total_volume:%.15g)"\n'


def lone_atoms(units="metal", style="atomic", scale=1):
    """Three atoms of types 1 to 3, far apart and not all on one rank. Type 4 has none."""
    atoms = "".join(f"create_atoms {k} single {12 * k * scale} {5 * scale} {5 * scale}\n" for k in (1, 2, 3))
    box = f"region box block 0 {44 * scale} 0 {12 * scale} 0 {12 * scale}\ncreate_box 4 box\n"
    return f"clear\nunits {units}\natom_style {style}\n{box}{atoms}"


def masses(*values):
    return "".join(f"mass {kind} {mass}\n" for kind, mass in enumerate((*values, 1), 1))


def assert_volumes(result, *radii):
    expected = [4 / 3 * np.pi * np.sum(np.power(each, 3)) for each in radii]
    np.testing.assert_allclose(np.array(result.said(), float), expected, rtol=1e-9)


def test_tables_follow_the_masses_and_the_unit_style(run):
    decks = [
        lone_atoms() + python(VOLUMES.format("vdw")) + masses(12.011, 15.9994, 1.008),
        lone_atoms("si", scale=1e-10) + masses(1.0552e-25, 9.746e-26, 4.48e-26) + python(VOLUMES.format("metallic")),
        lone_atoms() + masses(28.06, 14.027, 40) + python(VOLUMES.format({"*": "covalent", 2: 2.0, 3: "Ar"})),
        lone_atoms(style="sphere")
        + "set type 1*2 mass 196.97\nset type 3 mass 107.87\n"
        + python(VOLUMES.format("vdw")),
    ]
    result = run(SHOW.join([*decks, ""]))
    assert_volumes(result, [1.7, 1.52, 1.1], [1.28e-10, 1.24e-10, 1.43e-10], [1.11, 2, 1.06], [2.14, 2.14, 2.11])
    assert result.out.count("a: type 2 (mass 15.9994) is O, with the vdw radius 1.52") == 1


def test_labels_decide_between_near_masses(run, build):
    """Debian's LAMMPS has no labels, and must refuse."""
    labeled = build.name == "wheel"
    labels = "labelmap atom 1 Co 2 Ar\n" * labeled
    result = run(lone_atoms() + labels + masses(59, 40, 12) + python(VOLUMES.format("vdw")) + SHOW, fails=not labeled)
    if labeled:
        assert_volumes(result, [2.0, 1.88, 1.7])
    else:
        assert "type 1 (mass 59): it could be Co or Ni" in result.out + result.err


@pytest.mark.parametrize(
    ("deck", "words"),
    [
        (lone_atoms() + masses(12.011, 12.011, 14.027), "type 3 (mass 14.027): that is the mass of CH2"),
        (lone_atoms() + masses(12, 12, 12) + lone_atoms() + "mass 1*2 12\n", "type 3: the input neither names"),
        (lone_atoms("lj") + masses(12, 12, 12), "need units"),
    ],
    ids=["united atom", "no mass yet", "lj"],
)
def test_refusals_stop_every_rank(run, deck, words):
    result = run(deck + python('ls.Frame.from_lammps(lmp, "vdw")'), fails=True)
    assert words in result.out + result.err


def test_spheres_have_their_own_radii_unless_all_are_points(run):
    sizes = "set type 1 diameter 1\nset type 2 diameter 2\nset type 3 diameter 3\n"
    attach = python(VOLUMES.format(None))
    decks = [
        lone_atoms(style="sphere") + sizes + attach,
        "set type 3 diameter 4\n",
        lone_atoms(style="hybrid sphere charge") + masses(1, 1, 1) + sizes + attach,
        lone_atoms(style="sphere") + "set type * diameter 0\n" + attach,
        lone_atoms() + masses(1, 1, 1) + attach,
    ]
    result = run(SHOW.join([*decks, ""]))
    *spheres, points, atoms = np.array(result.said(), float)
    np.testing.assert_allclose(spheres, np.pi / 6 * np.array([36, 73, 36]), rtol=1e-9)
    assert points == atoms > 0
    assert result.out.count("radii='radius' (each sphere's own)") == 2
