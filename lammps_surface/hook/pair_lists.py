"""Decides whether the pair style's neighbor list provably holds every close pair of this rank's own atoms."""

from __future__ import annotations

import ctypes
import re

from ..analysis.neighbors.tables import PairList
from . import internals
from .simulation import Simulation

# Styles that ask for an ordinary list. Hybrid styles split it by type, granular ones cut it by size, and accelerated
# ones may keep it on a device.
_PLAIN_STYLES = re.compile(
    r"(eam(/alloy|/fs|/he)?|adp|meam(/c|/spline)?|sw|tersoff(/mod|/zbl)?|vashishta|snap|table|morse|soft|zero|zbl|yukawa"
    r"|(lj/cut|buck|born)(/coul/(cut|long|dsf|wolf))?|lj/smooth(/linear)?)(/opt|/omp)?"
)


def find_pair_list(simulation: Simulation) -> PairList | str:
    """The list, or why it cannot be used. Does not communicate."""
    lmp = simulation.lmp
    style = internals.pair_style(lmp)
    if not _PLAIN_STYLES.fullmatch(style):
        return f"pair_style {style} is not known to list every pair"
    if lmp.extract_setting("molecule_flag"):
        return "the list may leave out bonded pairs"
    settings = internals.neighbor_settings(lmp)
    if settings is None:
        return "this LAMMPS does not show its neighbor settings"
    if settings.has_exclusions:
        return "neigh_modify leaves pairs out"
    if not settings.is_current:
        return "LAMMPS has not checked its list on this step"
    # A style that asks for two lists numbers them from 1.
    index = max(lmp.find_pair_neighlist(style, reqid=request) for request in (0, 1))
    if index < 0 or lmp.get_neighlist_size(index) != simulation.owned_count:
        return "the list does not cover every atom"
    reader = ctypes.cast(lmp.lib.lammps_neighlist_element_neighbors, ctypes.c_void_p).value or 0
    return PairList(reader, lmp.lmp.value, index, settings.complete_to)
