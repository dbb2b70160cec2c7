"""Decides whether the pair style's neighbor list provably holds every close pair of this rank's own atoms."""

from __future__ import annotations

import ctypes
import re

from ..analysis.neighbors.tables import PairList
from .route import Route

# Styles that ask for an ordinary list. Hybrid styles split it by type, granular ones cut it by size, and accelerated
# ones may keep it on a device.
_PLAIN_STYLES = re.compile(
    r"(eam(/alloy|/fs|/he)?|adp|meam(/c|/spline)?|sw|tersoff(/mod|/zbl)?|vashishta|snap|table|morse|soft|zero|zbl|yukawa"
    r"|(lj/cut|buck|born)(/coul/(cut|long|dsf|wolf))?|lj/smooth(/linear)?)(/opt|/omp)?"
)


def find_pair_list(route: Route) -> PairList | str:
    """The list, or why it cannot be used. Collective."""
    found, lmp = route.neighborhood(), route.simulation.lmp
    if found is None:
        return "only the plugin shows LAMMPS's neighbor settings"
    if not _PLAIN_STYLES.fullmatch(found.pair_style):
        return f"pair_style {found.pair_style} is not known to list every pair"
    if found.drops_bonded:
        return "the list may leave out bonded pairs"
    if found.has_exclusions:
        return "neigh_modify leaves pairs out"
    if not found.within_skin:
        return "an atom may have moved by over half the skin since the list was built"
    if found.pair_list is None:
        return "the list does not cover every atom"
    reader = ctypes.cast(lmp.lib.lammps_neighlist_element_neighbors, ctypes.c_void_p).value or 0
    return PairList(reader, lmp.lmp.value, found.pair_list.index, found.pair_list.complete_to)
