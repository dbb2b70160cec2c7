"""The computes that say which phase and which defect an atom is in."""

from __future__ import annotations

import copy
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.defaults.lengths import default_cutoff, default_reach
from ..analysis.neighbors.tables import Cutoff, CutoffNeighbors
from ..analysis.structure.atom_classes import AtomClasses
from ..analysis.structure.bond_pairs import bond_pairs, checked_bonding
from ..analysis.structure.defects import checked_neighbor_count, checked_reference, defects
from ..analysis.voronoi.cells import voronoi
from ..analysis.voronoi.tessellation import Contraction, Patterns, checked_reach
from ..core.arrays import Bools
from ..core.errors import InputError
from ..core.frame import Frame
from .compute import Compute, Sample, checked_flag
from .formulas import checked_formula
from .frames import FrameSource
from .pair_lists import find_pair_list

_STRUCTURES = ("fcc", "hcp", "bcc", "icosahedral", "other")
_INDEX_EDGES = range(3, 9)


class Voronoi(Compute):
    """Radical cells and their contracted shapes.

    `centers` and `neighbors` are IDs of LAMMPS groups. `index=True` adds the Voronoi index as fields. The other
    arguments are those of `ls.voronoi`.
    """

    _goes_first = True

    def __init__(
        self,
        *,
        centers: str | None = None,
        neighbors: str | None = None,
        contract: bool = True,
        x: float = 0.3,
        y: float = 0.5,
        patterns: Patterns | None = None,
        reach: float | None = None,
        index: bool = False,
    ) -> None:
        for name, group in (("centers", centers), ("neighbors", neighbors)):
            if not isinstance(group, str | None):
                raise InputError(f"{name} must be the ID of a LAMMPS group, not {group!r}")
        self._centers, self._neighbors, self._contract = centers, neighbors, checked_flag(contract, "contract")
        self._contraction, self._reach = Contraction.checked(x, y, patterns), checked_reach(reach)
        self._index = {f"voronoi_index_{edges}": edges - 3 for edges in _INDEX_EDGES if checked_flag(index, "index")}
        shapes = [f"{name}_cells" for name in (*_STRUCTURES, *self._contraction.patterns) if contract]
        whole_numbers = ["is_open", "face_count", *(["shape"] if contract else []), *self._index]
        self._per_atom = {"voronoi_volume": float, **dict.fromkeys(whole_numbers, int)}
        self._totals = (*shapes, "open_cells", "total_voronoi_volume")

    def _for(self, source: FrameSource) -> Compute:
        for group in (self._centers, self._neighbors):
            source.simulation.group_rows(group or "all")
        return copy.copy(self)

    def _measure(self, sample: Sample) -> dict[str, Any]:
        centers, neighbors = _members(sample, self._centers), _members(sample, self._neighbors)
        if self._reach is None:
            bounding = sample.frame if neighbors is None else sample.frame.select(neighbors)
            self._reach = _chosen(sample, bounding, default_reach, "reach={!r} (a cell that reaches farther is open)")
        cells = voronoi(
            sample.frame,
            centers=centers,
            neighbors=neighbors,
            contract=self._contract,
            reach=self._reach,
            **vars(self._contraction),
        )
        index = {field: cells.voronoi_index[:, column] for field, column in self._index.items()}
        return self._fields_of(cells, **index, **{f"{name}_cells": n for name, n in cells.pattern_cells.items()})


class OnBonds(Compute):
    """Holds the default cutoff, offers LAMMPS's neighbor list to the analysis, and logs whether it was used."""

    def __init__(self, cutoff: Cutoff | None, adaptive: bool = False) -> None:
        self._cutoff, self._adaptive = checked_bonding(cutoff, adaptive), adaptive
        self._said: frozenset[str] = frozenset()

    def _for(self, source: FrameSource) -> Compute:
        return copy.copy(self)

    def _prepare_bonds(self, sample: Sample) -> None:
        frame, source = sample.frame, sample.source
        if self._cutoff is None:
            self._cutoff = _chosen(sample, frame, default_cutoff, "cutoff={!r} (the first minimum of the RDF)")
        known = frame.cache.get(CutoffNeighbors)
        if self._cutoff is None or (known is not None and known.given_cutoff == self._cutoff):
            return
        reason = "the cutoff is adaptive"
        if not self._adaptive:
            found = find_pair_list(sample)
            if not isinstance(found, str):
                frame.cache.put(found)
            from_list = CutoffNeighbors.of(frame, self._cutoff).from_list
            reason = "" if from_list else found if isinstance(found, str) else "the list does not reach the cutoff"
            reason = max(frame.communicator.allgather(reason))
        if reason not in self._said:
            self._said |= {reason}
            used = f"the package's grid, since {reason}" if reason else "LAMMPS's neighbor list"
            source.simulation.say(f"{source.label}: bonds come from {used} (first at step {sample.step})")


class BondPairs(OnBonds):
    """Bond-pair analysis. `cutoff` and `adaptive` are those of `ls.bond_pairs`.

    `file` names a JSON file that lists the atom classes, up to `class_limit` of them. If it exists, its numbers are
    kept.
    """

    _per_atom = {"structure": int, "atom_class": int, "planar_fault": int}
    _totals = (*(f"{name}_atoms" for name in _STRUCTURES), "stacking_fault_atoms", "twin_atoms")

    def __init__(
        self,
        cutoff: Cutoff | None = None,
        *,
        adaptive: bool = False,
        file: str | os.PathLike[str] | None = None,
        class_limit: int = 10_000,
    ) -> None:
        super().__init__(cutoff, adaptive)
        if not isinstance(file, str | os.PathLike | None):
            raise InputError(f"file must be a path, not {file!r}")
        self._file = None if file is None else Path(file).absolute()
        self._classes, self._written = AtomClasses(class_limit), 0

    def _measure(self, sample: Sample) -> dict[str, Any]:
        ranks = sample.frame.communicator
        if self._file is not None and not self._written:
            with ranks.shared_errors():
                if ranks.rank == 0 and self._file.exists():
                    self._classes = AtomClasses.read(self._file, self._classes.limit)
            self._classes = ranks.broadcast(self._classes)
        self._prepare_bonds(sample)
        result = bond_pairs(sample.frame, self._cutoff, adaptive=self._adaptive, classes=self._classes)
        if len(self._classes) < len(result.classes) >= result.classes.limit:
            message = f"the catalog is full at {len(result.classes)} atom classes; further ones get class 5"
            sample.source.simulation.say(f"{sample.source.label}: {message}")
        self._classes = result.classes
        if self._file is not None and self._written < len(self._classes):
            with ranks.shared_errors():
                if ranks.rank == 0:
                    self._classes.write(self._file)
            self._written = len(self._classes)
        return self._fields_of(result)


class Defects(OnBonds):
    """Coordination and two measures of symmetry. The arguments are those of `ls.defects`, except `energy`.

    `energy=True` adds `excess_energy`, from the potential energy; an atom-style formula may give another.
    """

    def __init__(
        self,
        cutoff: Cutoff | None = None,
        *,
        neighbor_count: int = 12,
        energy: bool | str = False,
        reference_energy: float | Mapping[int, float] | None = None,
    ) -> None:
        super().__init__(cutoff)
        self._energy = energy if isinstance(energy, bool) else checked_formula(energy, "energy")
        self._neighbor_count = checked_neighbor_count(neighbor_count)
        self._reference = checked_reference(reference_energy, bool(energy))
        reals = ["symmetry_parameter", "centro_symmetry", *(["excess_energy"] if energy else [])]
        self._per_atom = {"coordination": int, **dict.fromkeys(reals, float)}

    def _definitions(self, name: str) -> list[tuple[str, str, str]]:
        return [("compute", f"{name}__energy", "all pe/atom")] if self._energy is True else []

    def _formulas(self, name: str) -> dict[str, str]:
        if isinstance(self._energy, str):
            return {f"{name}__energy": self._energy}
        return {f"{name}__energy": f"c_{name}__energy"} if self._energy else {}

    def _measure(self, sample: Sample) -> dict[str, Any]:
        self._prepare_bonds(sample)
        source = sample.source
        result = defects(
            sample.frame,
            self._cutoff,
            neighbor_count=self._neighbor_count,
            energy=source.simulation.atom_variable(f"{source.label}__energy")[sample.rows] if self._energy else None,
            reference_energy=self._reference,
        )
        return self._fields_of(result)


def _members(sample: Sample, group: str | None) -> Bools | None:
    if group is None:
        return None
    simulation = sample.source.simulation
    members = np.zeros(simulation.owned_count, bool)
    members[simulation.group_rows(group)] = True
    return members[sample.rows]


def _chosen(sample: Sample, frame: Frame, choose: Callable[[Frame], float], message: str) -> float | None:
    """A default length, printed; or None while there are too few atoms to take it from."""
    if frame.atom_count < 2 and not (frame.atom_count and frame.pbc.any()):
        return None
    length = choose(frame)
    sample.source.simulation.say(f"{sample.source.label}: {message.format(length)}")
    return length
