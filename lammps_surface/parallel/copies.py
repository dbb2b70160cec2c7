"""Items that several ranks, or several periodic images on one rank, each hold a copy of."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Bools, Ints
from ..core.communicator import Communicator
from .message_plan import Mirror
from .numbering import Numbering


class Copies:
    """Item items[k] of this rank is item rows[k] of rank ranks[k], moved by shift[k] cells. `items` ascend.

    The work and the memory follow the number of copies, not that of all items.
    """

    def __init__(self, communicator: Communicator, items: Ints, ranks: Ints, rows: Ints, shift: Ints) -> None:
        self.communicator, self.items, self.shift = communicator, items, shift
        self.mirror = Mirror(communicator, ranks, rows)

    def of_groups(self, group: Ints) -> Copies:
        """Given each item's group on this rank, the groups that continue another. That one is then no copy."""
        shared, place = np.unique(np.concatenate([group[self.items], group[self.mirror.wanted]]), return_inverse=True)
        numbering = Numbering(self.communicator, len(shared))
        own, originals = np.split(place + numbering.first, [len(self.items)])
        label, image = numbering.components(own, self.mirror.plan.reply(originals), self.shift)
        away = label != numbering.own()
        rows = numbering.look_up(shared, label[away])
        return Copies(self.communicator, shared[away], numbering.owners(label[away]), rows, -image[away])

    def originals(self, items: Ints) -> tuple[Ints, Ints, Ints]:
        """The rank and row of the original of each item, be it a copy or not, and the shift from there."""
        ranks, rows = np.full(len(items), self.communicator.rank), items.astype(np.int64)
        shift, place = np.zeros((len(items), 3), np.int64), np.searchsorted(self.items, items)
        copied = np.flatnonzero(np.append(self.items, -1)[place] == items)
        place = place[copied]
        ranks[copied], rows[copied], shift[copied] = (
            self.mirror.ranks[place],
            self.mirror.rows[place],
            self.shift[place],
        )
        return ranks, rows, shift

    def spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """Give each copy its original's value, in place."""
        values[self.items] = self.mirror.fetch(values)
        return values

    def anywhere(self, flags: Bools) -> Bools:
        """Set the flag of an original and of all its copies if any of them has it, in place."""
        flags[self.mirror.wanted[self.mirror.plan.send(flags[self.items])]] = True
        return self.spread(flags)
