from __future__ import annotations

from ..analysis.structure.atom_clusters import atom_clusters
from ..core.arrays import positive_number
from .bonds import CUTOFF
from .compute import Compute, Sample, Values


class Clusters(Compute):
    """Clusters of atoms that are closer than a cutoff, by default that of a bond."""

    per_atom = {"cluster": int}
    totals = ("cluster_count", "largest_cluster_atoms")
    flags = (CUTOFF,)
    in_order = False

    def __init__(self, *, cutoff: float | None = None) -> None:
        self.lengths = {"cutoff": None if cutoff is None else positive_number(cutoff, "cutoff")}

    def measure(self, sample: Sample) -> Values:
        # The default waits for a second atom. Until then any cutoff will do.
        return self.fields_of(atom_clusters(sample.frame, self.length(sample, "cutoff") or 1.0))
