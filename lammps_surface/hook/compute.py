"""What a compute is given and what it must provide."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from ..core.frame import Frame


@dataclass(frozen=True)
class Sample:
    """The atoms at one step. The frame borrows LAMMPS's arrays, so it must not outlive the analysis."""

    frame: Frame
    probe: float | None
    step: int
    # False for the extra analyses that keep output right at set-up and during `minimize`; files leave those out.
    scheduled: bool


class Compute(ABC):
    """One analysis as a deck sees it. Each field becomes `c_NAME_field` or `v_NAME_field`."""

    _per_atom: ClassVar[dict[str, type]] = {}
    _totals: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def _measure(self, sample: Sample) -> dict[str, Any]:
        """The value of every field, by name. Collective."""

    def _fields_of(self, result: object, **others: Any) -> dict[str, Any]:
        """Every field, from the attribute of the same name unless it is given."""
        names = (*self._per_atom, *self._totals)
        return {name: others[name] if name in others else getattr(result, name) for name in names}
