"""The base class of computes that were written for decks alone. New ones derive from `ls.computes.Compute`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType, SimpleNamespace
from typing import Any

from .. import computes
from .deck_driver import DeckDriver
from .frames import FrameSource

Sample = SimpleNamespace


class Compute(ABC):
    """Its sample also has `source`, whose `simulation` reads LAMMPS, and `after_forces`."""

    _per_atom: Mapping[str, type] = MappingProxyType({})
    _totals: tuple[str, ...] = ()
    _shares: tuple[Callable[..., Any], ...] = ()
    _goes_first = False

    def _for(self, source: FrameSource) -> Compute:
        """The compute as one hook uses it: a copy, if it keeps state or its fields depend on the deck."""
        return self

    def _definitions(self, name: str) -> list[tuple[str, str, str]]:
        """The computes and variables that it needs in LAMMPS: command, ID and arguments."""
        return []

    def _formulas(self, name: str) -> dict[str, str]:
        """The atom-style variables that it reads, by name."""
        return {}

    @abstractmethod
    def _measure(self, sample: Sample) -> dict[str, Any]: ...

    def _fields_of(self, result: object, **others: Any) -> dict[str, Any]:
        names = (*self._per_atom, *self._totals)
        return {name: others[name] if name in others else getattr(result, name) for name in names}


def adapted(given: object, source: FrameSource, driver: DeckDriver) -> object:
    """The computes, with those of this module in the form that the runner takes."""

    def adapt(old: Compute) -> computes.Compute:
        driver.definitions += old._definitions(source.label)
        driver.formulas |= old._formulas(source.label)

        # `old` stays outside the adapter, which the runner copies: `_for` alone decides what is shared.
        class Adapter(computes.Compute):
            per_atom, totals, shares, goes_first = old._per_atom, old._totals, old._shares, old._goes_first

            def measure(self, sample: computes.Sample) -> dict[str, Any]:
                more = {"probe": sample.probe, "result": sample.result, "after_forces": driver.after_forces}
                return old._measure(Sample(**vars(sample), **more, source=source))

        Adapter.__name__ = type(old).__name__
        return Adapter()

    if not isinstance(given, Iterable) or isinstance(given, str):
        return given
    return [adapt(compute._for(source)) if isinstance(compute, Compute) else compute for compute in given]
