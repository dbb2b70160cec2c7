"""What the computes that need a table of bonds have in common."""

from __future__ import annotations

from ..analysis.neighbors.cutoffs import Cutoff
from ..analysis.neighbors.tables import CutoffNeighbors
from ..analysis.structure.bond_pairs import checked_bonding
from .compute import Compute, Flag, Sample

CUTOFF = Flag("cutoff", "length", "of a bond, for --bond-pairs, --defects, --clusters and --grains")


class OnBonds(Compute):
    def __init__(self, cutoff: Cutoff | None, adaptive: bool = False) -> None:
        self.lengths, self.adaptive = {"cutoff": checked_bonding(cutoff, adaptive)}, adaptive
        self._said: set[str] = set()

    def find_bonds(self, sample: Sample) -> Cutoff | None:
        """Offers the driver's neighbor list to the analysis, and logs whether it was used. Returns the cutoff."""
        frame, cutoff = sample.frame, self.length(sample, "cutoff")
        known = frame.cache.get(CutoffNeighbors)
        if cutoff is None or (known is not None and known.given_cutoff == cutoff):
            return cutoff
        if (found := sample.driver.pair_list(sample)) is None:
            return cutoff
        reason = "the cutoff is adaptive"
        if not self.adaptive:
            if not isinstance(found, str):
                frame.cache.put(found)
            from_list = CutoffNeighbors.of(frame, cutoff).from_list
            reason = "" if from_list else found if isinstance(found, str) else "the list does not reach the cutoff"
            reason = max(frame.communicator.allgather(reason))
        if reason not in self._said:
            self._said.add(reason)
            used = f"the package's grid, since {reason}" if reason else "LAMMPS's neighbor list"
            sample.driver.say(sample, f"bonds come from {used} (first at step {sample.step})")
        return cutoff
