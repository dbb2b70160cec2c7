"""Radii by chemical element, from the tables of the `mendeleev` package."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

from .arrays import positive_number
from .errors import InputError

# The length unit of each of LAMMPS's unit styles, in picometers.
_PICOMETERS = {"metal": 100.0, "real": 100.0, "nano": 1e3, "micro": 1e6, "cgs": 1e10, "si": 1e12}
_PICOMETERS["electron"] = 52.9177210903


def element_radii(elements: str | Iterable[str] | Mapping[int, str | float], units: str = "metal") -> dict[int, float]:
    """Metallic radii for twelve neighbors, as a `{type: radius}` mapping for `radii`.

    Args:
        elements: The symbols of types 1, 2 and so on, as in "Cu Ni", or a `{type: symbol}` mapping. A number in place
            of a symbol is that type's radius.
        units: A LAMMPS unit style. "metal" and "real" give ångströms.
    """
    if not isinstance(elements, Iterable):
        raise InputError(f"elements must be symbols such as 'Cu Ni', or a {{type: symbol}} mapping, not {elements!r}")
    listed = elements.split() if isinstance(elements, str) else elements
    by_type: Mapping[int, Any] = listed if isinstance(listed, Mapping) else dict(enumerate(listed, 1))
    if not isinstance(units, str) or units not in _PICOMETERS:
        raise InputError(f"radii by element need units of {', '.join(_PICOMETERS)}, not {units!r}: give numbers")
    return {
        kind: _metallic_radius(entry, units)
        if isinstance(entry, str)
        else positive_number(entry, f"the radius of type {kind}")
        for kind, entry in by_type.items()
    }


@cache
def _metallic_radius(symbol: str, units: str) -> float:
    try:
        from mendeleev import element
    except ImportError:
        raise InputError(
            "radii by element need the mendeleev package: pip install 'lammps-surface[elements]'"
        ) from None
    try:
        entry: Any = element(symbol)
    except ValueError:
        raise InputError(f"{symbol!r} is not an element: give a symbol such as 'Cu', or a number") from None
    if entry.metallic_radius_c12 is None:
        others = {"covalent": entry.covalent_radius, "van der Waals": entry.vdw_radius}
        known = [f"; its {name} radius is {size / _PICOMETERS[units]:.3g}" for name, size in others.items() if size]
        raise InputError(f"{symbol} has no metallic radius: give a number for its type{''.join(known)}")
    return entry.metallic_radius_c12 / _PICOMETERS[units]
