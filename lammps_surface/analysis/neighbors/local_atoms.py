"""A halo that can name its atoms, and so can report what kernels refuse."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..._kernels.facets import CoincidentAtoms
from ...core.arrays import Ints
from ...core.errors import InputError
from ...core.frame import Frame
from ...parallel.halo import Halo
from .reach_checks import refuse_isolation


class LocalAtoms:
    """The halo's lengths are the frame's times `scale`. `lengths` names the arguments that set its reach."""

    def __init__(self, frame: Frame, halo: Halo, scale: float, lengths: str) -> None:
        self.communicator, self.halo, self.scale, self._lengths = frame.communicator, halo, scale, lengths
        self.threads = frame.threads
        refuse_isolation(self.communicator, halo, lengths)
        self._ids, self._ghost_ids = frame.ids, halo.fetch(frame.ids.astype(np.int64, copy=False))

    def ids_of(self, rows: Ints) -> Ints:
        """The atom IDs of halo rows."""
        ids = np.empty(rows.shape, np.int64)
        owned = rows < self.halo.owned
        ids[owned], ids[~owned] = self._ids[rows[owned]], self._ghost_ids[rows[~owned] - self.halo.owned]
        return ids

    @contextmanager
    def kernel_errors(self) -> Iterator[None]:
        """Run kernels, and raise what they refuse in the user's terms on every rank."""
        with self.communicator.shared_errors():
            try:
                yield
            except CoincidentAtoms as error:
                rows = np.array(error.args)
                first, second = sorted(self.ids_of(rows))
                place = ", ".join(f"{x:g}" for x in self.halo.points[rows.min()] / self.scale)
                raise InputError(
                    f"atoms {first} and {second} are coincident, at ({place}) or a periodic image of it; "
                    "remove one (in LAMMPS: delete_atoms overlap)"
                ) from None
            except OverflowError as error:
                raise InputError(f"{error}; are {self._lengths} in the positions' unit?") from None


def halo_within(frame: Frame, reach: float, scale: float, setting: str) -> Halo:
    """The frame's halo. `setting` is what the user should look at if the reach makes no sense."""
    try:
        return Halo(frame.communicator, frame.box, frame.positions, reach, scale, threads=frame.threads)
    except InputError as error:
        raise InputError(f"{setting} is out of all proportion to this frame; is it in the positions' unit?") from error
