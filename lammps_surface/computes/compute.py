"""What a compute is given and what it must provide."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, TypeVar

from ..core.arrays import Ints
from ..core.errors import InputError
from ..core.frame import Frame
from .frames import FrameSource

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Sample:
    """The atoms at one step. The frame borrows LAMMPS's arrays, so it must not outlive the analysis."""

    frame: Frame
    probe: float | None
    step: int
    # False for the extra analyses that keep output right at set-up and during `minimize`; files leave those out.
    scheduled: bool
    source: FrameSource
    # The rows of LAMMPS's arrays that the frame holds.
    rows: slice | Ints
    # Whether the start of a run, rather than a step or `hook.update()`, has caused this analysis.
    setting_up: bool
    # Whether no atom can have moved since LAMMPS computed the forces.
    after_forces: bool
    _results: dict[Callable[..., Any], Any] = field(default_factory=dict, kw_only=True)

    def result(self, analysis: Callable[[Frame, float | None], _Result]) -> _Result:
        """The analysis of this frame, made once for all the computes that name it in `_shares`."""
        if analysis not in self._results:
            self._results[analysis] = analysis(self.frame, self.probe)
        return self._results[analysis]

    def keep_results_for(self, computes: Iterable[Compute]) -> None:
        for analysis in self._results.keys() - {analysis for compute in computes for analysis in compute._shares}:
            del self._results[analysis]


class Compute(ABC):
    """One analysis as a deck sees it. Each field becomes `c_NAME_field` or `v_NAME_field`."""

    _per_atom: Mapping[str, type] = MappingProxyType({})
    _totals: tuple[str, ...] = ()
    _shares: tuple[Callable[..., Any], ...] = ()
    # Whether it leaves work with the frame that other computes can use.
    _goes_first = False

    def _for(self, source: FrameSource) -> Compute:
        """The compute as one hook uses it: a copy, if it keeps state or its fields depend on the deck."""
        return self

    def _definitions(self, name: str) -> list[tuple[str, str, str]]:
        """The computes and variables that it needs in LAMMPS: command, ID and arguments."""
        return []

    def _formulas(self, name: str) -> dict[str, str]:
        """The atom-style variables that it reads, by name. The hook defines them and has their inputs tallied."""
        return {}

    @abstractmethod
    def _measure(self, sample: Sample) -> dict[str, Any]:
        """The value of every field, by name. Collective."""

    def _fields_of(self, result: object, **others: Any) -> dict[str, Any]:
        """Every field, from the attribute of the same name unless it is given."""
        names = (*self._per_atom, *self._totals)
        return {name: others[name] if name in others else getattr(result, name) for name in names}


def checked_flag(value: object, name: str) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def checked_extras(extras: object, known: tuple[str, ...]) -> list[str]:
    """The optional fields that were asked for, in the order of `known`."""
    names = list(extras) if isinstance(extras, Iterable) and not isinstance(extras, str) else [extras]
    for name in names:
        if name not in known:
            raise InputError(f"extra must name fields from {', '.join(known)}, not {name!r}")
    return [name for name in known if name in names]
