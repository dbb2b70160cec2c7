"""Where `PointDefects` gets its reference: a file, the store that an earlier run left, or the first frame."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..analysis.point_defects.sites import Sites
from ..analysis.point_defects.wigner_seitz import missing_sites
from ..core.frame import Frame
from ..io.readers.shares import read_shared
from ..io.site_store import StoredSites, is_site_store, store_sites
from .compute import Sample


def sites_from_file(path: Path, frame: Frame) -> Sites:
    ranks = frame.communicator
    with ranks.shared_errors():
        is_store = ranks.rank == 0 and is_site_store(path)
    stored = StoredSites.at(path, ranks) if ranks.broadcast(is_store) else None
    return Sites(read_shared(path, frame) if stored is None else stored.share(frame))


def sites_at_start(sample: Sample, store: Path | None) -> Sites | None:
    """Those of an earlier step that are stored, or else the sample's atoms, which are then stored. None for too few."""
    frame = sample.frame
    stored = None if store is None else StoredSites.at(store, frame.communicator)
    # A run that starts where the stored one did is a new one.
    if stored is not None and stored.header["step"] < sample.step and np.array_equal(stored.header["pbc"], frame.pbc):
        sample.driver.say(sample, f"the reference is step {stored.header['step']} of an earlier run, from {store}")
        return Sites(stored.share(frame))
    if frame.atom_count < 2 - frame.pbc.any():
        return None
    sites = Sites(frame)
    if store is not None:
        store_sites(store, frame, sample.step, stored)
    kept = "" if store is None else f", kept for restarts in {store}"
    sample.driver.say(sample, f"the reference is step {sample.step}, with {sites.count} sites{kept}")
    if missing := missing_sites(frame, sites):
        frame.warn(
            "imperfect reference",
            f"the reference of PointDefects is the first frame, which already lacks about {missing} atoms, and those "
            "vacancies are not counted: name a file of the perfect crystal as reference, or in a deck call "
            "hook.update() before atoms are deleted",
        )
    return sites
