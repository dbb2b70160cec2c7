"""Chooses each length that the user left out once, says so, and holds it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..analysis.defaults.lengths import choose_cutoff, default_neighbor_count, default_reach
from ..analysis.defaults.sizes import choose_probe, choose_radius
from ..core.frame import Frame

# Each gives the value and the reason for it.
_RULES: dict[str, Callable[[Frame], tuple[Any, str]]] = {
    "radii": lambda frame: ("radius", "each sphere's own") if frame.has_own_radii else choose_radius(frame),
    "probe": choose_probe,
    "cutoff": choose_cutoff,
    "neighbor_count": lambda frame: (default_neighbor_count(frame), "for centro-symmetry, from the lattice"),
    "reach": lambda frame: (default_reach(frame), "a cell that reaches farther is open"),
}


class Defaults:
    """`held` has the lengths that were given or chosen, and `reasons` explains the latter."""

    def __init__(self, say: Callable[[str], None], **given: Any) -> None:
        self._say = say
        self.held = {name: value for name, value in given.items() if value is not None}
        self.reasons: dict[str, str] = {}
        # Which element each type was taken for, in the order in which they turned up.
        self.notes: dict[str, None] = {}

    def tell_elements(self, frame: Frame) -> None:
        for note in frame.radius_notes:
            if note not in self.notes:
                self.notes[note] = None
                self._say(note)

    def choose(self, name: str, frame: Frame) -> None:
        """Waits for a frame with enough atoms. Collective."""
        needs_pair = name in ("cutoff", "reach") and not frame.pbc.any()
        if name not in self.held and frame.atom_count > needs_pair:
            self.held[name], self.reasons[name] = _RULES[name](frame)
            self._say(f"{name}={self.held[name]!r} ({self.reasons[name]})")
