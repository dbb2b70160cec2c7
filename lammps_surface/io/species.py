"""Atom types that go by name."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Bools, Floats, Ints, positive_number
from ..core.errors import InputError

_PERIODS = (
    "H He",
    "Li Be B C N O F Ne",
    "Na Mg Al Si P S Cl Ar",
    "K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr",
    "Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe",
    "Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn",
    "Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc Lv Ts Og",
)
ATOMIC_NUMBERS = {symbol: number for number, symbol in enumerate(" ".join(_PERIODS).split(), 1)}
# Far above any number that a user would take for a type of the deck.
_FIRST_LABEL_TYPE = 1001


def types_from_names(names: NDArray[np.str_]) -> Ints:
    """Numbers stand for themselves and elements get their atomic numbers. Other names follow in alphabetical order."""
    distinct, which = np.unique(names, return_inverse=True)
    numbers = [
        int(name) if is_type_number(name) else ATOMIC_NUMBERS.get(name.capitalize(), _FIRST_LABEL_TYPE + place)
        for place, name in enumerate(distinct.tolist())
    ]
    return np.array(numbers, np.int64)[which]


def is_type_number(word: str) -> bool:
    return word.isascii() and word.isdigit() and len(word) < 10


def of_kind(kind: object, types: Ints, names: list[NDArray[np.str_]]) -> Bools:
    """Which atoms have this type number, or this name in one of the columns of names."""
    if isinstance(kind, int | np.integer):
        return types == kind
    if not isinstance(kind, str):
        raise InputError(f"an atom type is a whole number or a name, not {kind!r}")
    # Labels such as CA and Ca may differ, so other cases count only where no name matches exactly.
    for spelling in (kind, kind.capitalize(), kind.upper(), kind.lower()):
        for column in names:
            if (matches := column == spelling).any():
                return matches
    return np.zeros(len(types), bool)


def radii_by_kind(radii: Mapping[Any, Any], types: Ints, names: list[NDArray[np.str_]]) -> Floats:
    values = np.zeros(len(types))
    for kind, radius in radii.items():
        values[of_kind(kind, types, names)] = positive_number(radius, f"the radius of type {kind}")
    if not values.all():
        row = np.argmin(values)
        name = f" ({names[0][row]})" if names else ""
        raise InputError(f"type {types[row]}{name} has no radius: radii are given for {', '.join(map(str, radii))}")
    return values
