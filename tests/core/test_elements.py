"""The tables of radii, and the forms of radii that use them."""

import sqlite3
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path

import ase.data
import numpy as np
import pytest

import lammps_surface as ls
from lammps_surface.core.periodic_table import ELEMENTS

POSITIONS = np.arange(9.0).reshape(3, 3)


def test_the_tables_are_those_of_the_reference_packages():
    # Importing mendeleev takes seconds, so its database is read directly.
    columns = "atomic_number, symbol, name, atomic_weight, vdw_radius, covalent_radius_pyykko, metallic_radius_c12"
    with closing(sqlite3.connect(Path(find_spec("mendeleev").origin).with_name("elements.db"))) as database:
        rows = database.execute(f"select {columns}, density from elements order by atomic_number").fetchall()
    assert [row[1] for row in rows] == list(ELEMENTS)
    for number, symbol, name, weight, vdw, covalent, metallic, density in rows:
        if 58 <= number <= 71 or 89 <= number <= 94:
            metallic = round(100 * np.cbrt(weight / density / 0.602214 / np.sqrt(32)))
        covalent = 100 * ase.data.covalent_radii[number] if number <= 96 else covalent
        assert (ELEMENTS[symbol].name, ELEMENTS[symbol].weight) == (name, pytest.approx(weight, abs=6e-4))
        for table, picometers in {"vdw": vdw, "covalent": covalent, "metallic": metallic}.items():
            if picometers is None:
                with pytest.raises(ls.InputError, match=f"{symbol} has no {table} radius"):
                    ls.element_radii(symbol, table=table)
            else:
                assert ls.element_radii(symbol, table=table)[1] == pytest.approx(picometers / 100, rel=1e-12)


def test_metallic_radii_are_half_the_bonds_of_the_fcc_metals():
    radii = ls.element_radii("Cu Al Ni Au Ce Yb Th")
    constants = np.array([3.615, 4.05, 3.524, 4.078, 5.16, 5.49, 5.08])
    np.testing.assert_allclose(list(radii.values()), constants / np.sqrt(8), rtol=0.01)
    assert ls.element_radii({2: "Cu", 5: 1.5}, "electron") == {2: pytest.approx(radii[1] / 0.529177), 5: 1.5}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("Cu O",), "O has no metallic radius"),
        (("Xx",), "not an element"),
        (("Cu", "lj"), "need units"),
        (("Cu", "metal", "ionic"), "table must be"),
    ],
)
def test_bad_elements(arguments, words):
    with pytest.raises(ls.InputError, match=words):
        ls.element_radii(*arguments)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"radii": "vdw", "elements": "O H"}, [1.52, 1.1, 1.1]),
        ({"radii": "covalent", "elements": "Si"}, [1.11] * 3),
        ({"radii": "metallic", "elements": {1: "Zr", 2: "Cu"}, "units": "nano"}, [0.16, 0.128, 0.128]),
        ({"radii": "vdw", "elements": ["O", "H", "C"], "units": "si"}, [1.52e-10, 1.1e-10, 1.7e-10]),
        ({"radii": {"*": "vdw", 2: 0}, "elements": {1: "O"}}, [1.52, 0, 0]),
        ({"radii": {"*": "vdw", 1: "N", 2: "covalent"}, "elements": "O H"}, [1.55, 0.31, 0.31]),
        ({"radii": {"H": 0.5, "O": 1.4}, "elements": "O H"}, [1.4, 0.5, 0.5]),
        ({"radii": "Ni Al"}, [1.24, 1.43, 1.43]),
        ({"radii": {"*": 2, 1: 0}}, [0, 2, 2]),
        ({"radii": [1, 0, 2]}, [1, 0, 2]),
    ],
)
def test_forms_of_radii(settings, expected):
    np.testing.assert_allclose(ls.Frame(POSITIONS, types=[1, 2, 2], **settings).radii, expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"radii": "vdw"}, "pass elements="),
        ({"radii": "ionic", "elements": "O H"}, "'vdw', 'covalent', 'metallic'"),
        ({"radii": "vdw", "elements": {1: "O"}}, "element of type 2"),
        ({"radii": "vdw", "elements": "O Hw"}, "'Hw' is not an element"),
        ({"radii": "vdw", "elements": ["O", "H"]}, "each of the 3 atoms"),
        ({"radii": "vdw", "elements": "O H", "units": "lj"}, "need units"),
        ({"radii": 1, "units": "nm"}, "units must be"),
        ({"radii": {1: 1, 2: -1}}, "radius of type 2"),
        ({"radii": [1, -1, 1]}, "atom 2 has radius -1"),
    ],
)
def test_bad_radii(settings, words):
    with pytest.raises(ls.InputError, match=words):
        ls.Frame(POSITIONS, types=[1, 2, 2], **settings)
