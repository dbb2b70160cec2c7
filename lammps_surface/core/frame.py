"""Atoms, their cell, and the ranks that share them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bools, Floats, Ints, as_labels, as_vectors, frozen, whole_number
from .communicator import Communicator
from .errors import InputError
from .lattice import Lattice, checked_cell
from .radii import Radii, default_radius, radius_per_atom
from .threads import default_threads

if TYPE_CHECKING:
    from mpi4py import MPI

# Squares of larger coordinates overflow.
_FARTHEST = 1e100


class Frame:
    """One configuration of atoms. It keeps read-only copies of its arguments, as attributes of the same names.

    Args:
        positions: One row per atom. Atoms may lie outside a periodic cell.
        cell: The cell vectors as rows, or three lengths. Vectors along open directions are not used.
        pbc: One or three booleans; true by default when there is a cell.
        radii: A number, a {type: radius} mapping or one value per atom; half the nearest-neighbour distance by default.
        types: Whole numbers; 1 by default.
        ids: Distinct whole numbers; 1 to N by default.
        origin: The corner of the cell.
        comm: An mpi4py communicator. Each rank then passes its own atoms, shared out in any way, and the same cell.
            Making the frame and every analysis of it are collective.
        threads: How many threads analyse it. By default LAMMPS_SURFACE_THREADS, or else the cores; or one on several
            ranks and inside LAMMPS. Results do not depend on it.
    """

    def __init__(
        self,
        positions: ArrayLike,
        cell: ArrayLike | None = None,
        pbc: ArrayLike | None = None,
        radii: Radii | None = None,
        types: ArrayLike | None = None,
        ids: ArrayLike | None = None,
        origin: ArrayLike | None = None,
        *,
        comm: MPI.Comm | None = None,
        threads: int | None = None,
        _borrow: bool = False,
    ) -> None:
        self.comm, self.communicator = comm, Communicator(comm)
        with self.communicator.shared_errors():
            shared = self.communicator.size > 1
            self.threads = default_threads(shared) if threads is None else whole_number(threads, "threads", 1)
            self.positions: Floats = frozen(as_vectors(positions, "positions", not _borrow))
            vectors, periodic, corner = checked_cell(cell, pbc, origin)
            self._lattice = Lattice(np.zeros((3, 3)) if vectors is None else vectors, periodic, corner)
        self.cell: Floats | None = None if vectors is None else frozen(vectors)
        self.pbc: Bools = frozen(periodic)
        self.origin: Floats = frozen(corner)

        count = len(self.positions)
        setting = (self._lattice.vectors.tolist(), corner.tolist())
        settings = self.communicator.allgather((setting, radii is not None))
        if settings.count(settings[0]) < len(settings):
            raise InputError("every rank must pass the same cell, pbc and origin, and either all or none pass radii")
        counts = self.communicator.concatenate(np.array([count])).tolist()
        self.atom_count: int = sum(counts)
        first_id = 1 + sum(counts[: self.communicator.rank])

        with self.communicator.shared_errors():
            self.ids: Ints = frozen(
                np.arange(first_id, first_id + count) if ids is None else as_labels(ids, "ids", count, not _borrow)
            )
            self.types: Ints = frozen(
                np.broadcast_to(1, count) if types is None else as_labels(types, "types", count, not _borrow)
            )
            self._refuse_bad_atoms(check_ids=ids is not None and not _borrow)
            self._radii = None if radii is None else frozen(radius_per_atom(radii, self.types, self.ids, not _borrow))
        if self._radii is None and self.communicator.size > 1:
            # Reading an attribute must never be collective.
            self._radii = self.radii
        # What analyses of this frame have worked out for each other.
        self._shared: dict[Any, Any] = {}

    @classmethod
    def from_lammps(cls, lmp: Any, radii: Radii | str | None = None, group: str = "all") -> Frame:
        """This rank's atoms in LAMMPS, given as a `lammps.lammps` object or the pointer that a callback gets."""
        from ..hook.frames import frame_from_lammps

        return frame_from_lammps(lmp, radii, group)

    @staticmethod
    def from_ase(atoms: Any, radii: Radii | Mapping[str, float] | None = None) -> Frame:
        """An `ase.Atoms`. Types are its `type` array or else the atomic numbers; `radii` may be keyed by symbol."""
        from ..io.through_ase import frame_from_ase

        return frame_from_ase(atoms, radii)

    @property
    def radii(self) -> Floats:
        """One radius per atom."""
        if self._radii is None:
            self._radii = np.broadcast_to(default_radius(self) if self.atom_count else 1.0, len(self))
        return self._radii

    def select(self, chosen: ArrayLike) -> Frame:
        """The atoms for which `chosen` is true, with their radii. To an analysis, the others are empty space."""
        with self.communicator.shared_errors():
            mask = np.asarray(chosen)
            if mask.dtype != bool or mask.shape != (len(self),):
                raise InputError(
                    f"select needs a boolean for each of the {len(self)} atoms, not {mask.dtype} {mask.shape}"
                )
        return self._subset(np.flatnonzero(mask))

    def _subset(self, rows: Ints) -> Frame:
        atoms = self.positions[rows], self.cell, self.pbc, self.radii[rows], self.types[rows], self.ids[rows]
        return Frame(*atoms, self.origin, comm=self.comm, threads=self.threads, _borrow=True)

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        ranks = f" on {self.communicator.size} ranks" if self.communicator.size > 1 else ""
        return f"<Frame of {self.atom_count} atoms{ranks}, pbc={self.pbc.tolist()}>"

    def _refuse_bad_atoms(self, check_ids: bool) -> None:
        if not (self.positions.min(initial=0) > -_FARTHEST and self.positions.max(initial=0) < _FARTHEST):
            row = np.argmin(np.all(np.abs(self.positions) < _FARTHEST, axis=1))
            raise InputError(
                f"atom {self.ids[row]} has a NaN or infinite position, {self.positions[row].tolist()}; positions must "
                "be finite (in a run, look for overlapping atoms or too long a time step)"
            )
        if check_ids and not np.all(self.ids[1:] > self.ids[:-1]):
            ordered = np.sort(self.ids)
            repeated = ordered[1:][ordered[1:] == ordered[:-1]]
            if len(repeated):
                raise InputError(f"ids must be distinct, but {repeated[0]} occurs more than once")
