"""What the computes that need a table of bonds have in common."""

from __future__ import annotations

from ..analysis.neighbors.cutoffs import Cutoff
from ..analysis.structure.bond_pairs import checked_bonding
from .compute import Compute, Flag

CUTOFF = Flag("cutoff", "length", "of a bond, for --bond-pairs, --defects, --clusters and --grains")


class OnBonds(Compute):
    def __init__(self, cutoff: Cutoff | None, adaptive: bool = False) -> None:
        self.lengths, self.adaptive = {"cutoff": checked_bonding(cutoff, adaptive)}, adaptive
