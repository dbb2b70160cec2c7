"""Contracts the network of radical cells as a whole, by merging the tetrahedra at the ends of short edges.

An edge belongs to three cells, and each has contracted its own edges up to some length. The majority decides. Unlike
letting the first cell decide, that depends neither on the order of the atoms nor on the ranks.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Bools, Ints, dots, scrambled
from ...core.frame import Frame
from .tessellation import Contraction, Tessellation
from .tetrahedra import Tetrahedra, shift_key

_ATTEMPTS = 5


class Merging:
    """`label` is each tetrahedron's simplex, as the lowest tetrahedron number in it; `image` puts it in one piece.

    `is_whole` is false for the tetrahedra of a simplex that has a face with nothing behind it, as at a surface.
    """

    def __init__(self, frame: Frame, reach: float, contraction: Contraction) -> None:
        # The nudge would part coincident atoms, which even a tessellation without cells finds.
        unmoved = Tessellation(frame, reach)
        unmoved.measure(np.zeros(len(frame), bool), None)
        hidden = None if unmoved.halo.hidden is None else unmoved.halo.hidden[: len(frame)]
        for seed in range(_ATTEMPTS):
            self.tetrahedra = Tetrahedra(frame, reach, contraction, seed, hidden)
            if self._link():
                break
        else:
            raise RuntimeError(f"the cells disagreed on their corners after {_ATTEMPTS} different nudges of the atoms")
        numbering = self.tetrahedra.numbering
        while True:
            short = self._is_short
            self.label, self.image = numbering.components(self._start[short], self._end[short], self._shift[short])
            _, cut = numbering.plan_to(numbering.look_up(self.label, self._unpaired))
            whole = np.ones(numbering.count, bool)
            whole[cut] = False
            bends = self._links_at_bends(whole)
            if not frame.communicator.max(len(bends)):
                break
            self._is_short[bends] = True
        self.is_whole = numbering.look_up(whole, self.label)

    def _link(self) -> bool:
        """Pair the tetrahedra across their faces. False if round-off has made two cells disagree."""
        tetrahedra = self.tetrahedra
        faces = tetrahedra.parts(3)
        votes = np.sort(tetrahedra.thresholds[faces.rows], axis=1)
        limit = faces.gather(np.where(np.isnan(votes[:, 2]), votes[:, 0], votes[:, 1]))
        number = faces.gather(faces.tetrahedron + tetrahedra.numbering.first)
        shift = faces.gather(tetrahedra.shift[faces.rows[:, 0]])
        corner = faces.gather(tetrahedra.corner_from(faces.tetrahedron, faces.rows[:, 0]))

        second = np.flatnonzero(faces.is_repeat)
        unpaired = ~faces.is_repeat
        unpaired[second - 1] = False
        self._start, self._end, self._unpaired = number[second - 1], number[second], number[unpaired]
        self._shift, edges = shift[second - 1] - shift[second], corner[second] - corner[second - 1]
        self._length = np.sqrt(dots(edges, edges))
        self._is_short = self._length < limit[second]
        torn = faces.is_repeat[second - 1].any() or not np.isnan(limit[unpaired]).all()
        return not tetrahedra.communicator.max(int(torn))

    def _links_at_bends(self, whole: Bools) -> Ints:
        """A simplex with only two neighbors is flat, a mere bend in an edge. These links join each to the nearer."""
        numbering = self.tetrahedra.numbering
        links = np.flatnonzero(~self._is_short)
        state = np.column_stack([self.label, shift_key(self.image).view(np.int64)])
        start, end = (numbering.look_up(state, ends[links]) for ends in (self._start, self._end))
        step = (start[:, 1] - end[:, 1]).view(np.uint64) + shift_key(self._shift[links])
        outward = (start[:, 0] != end[:, 0]) | (step != 0)
        links, start, end, step = links[outward], start[outward, 0], end[outward, 0], step[outward]

        plan, simplex = numbering.plan_to(np.concatenate([start, end]))
        beyond = plan.send(np.concatenate([scrambled(end + 3) + step, scrambled(start + 3) - step]))
        length = plan.send(np.tile(self._length[links], 2))
        distinct = np.unique(scrambled(beyond) + simplex.astype(np.uint64), return_index=True)[1]
        is_flat = whole & (np.bincount(simplex[distinct], minlength=numbering.count) < 3)
        shortest = np.full(numbering.count, np.inf)
        np.minimum.at(shortest, simplex, length)
        chosen = plan.reply(is_flat[simplex] & (length == shortest[simplex]))
        return links[chosen.reshape(2, -1).any(axis=0)]
