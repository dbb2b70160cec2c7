"""Notices voids that the probe barely fits into, which thermal motion opens and shuts."""

from __future__ import annotations

import math
from collections import Counter

from ..analysis.regions.tracking import TrackedVoids
from ..core.frame import Frame, radius_range

# In spheres of an atom's radius plus the probe's. A vacancy in a metal measures 0.4 to 1.2 of them.
_SMALL = 1.5
# Analyses with a small void that comes, and as many with one that goes.
_OFTEN = 3
# Of the greatest void volume so far. Less is the debris of voids that truly grow.
_SHARE = 0.1
# Of the distance from the probe's center to an atom's. So much steadies the vacancies of warm iron.
_LEEWAY = 0.1


class FlickerWatch:
    def __init__(self) -> None:
        self._volumes: dict[int, float] = {}
        self._greatest, self._analyses = 0.0, Counter[str]()

    def see(self, frame: Frame, probe: float, tracked: TrackedVoids) -> None:
        """Collective."""
        smallest, largest = radius_range(frame)
        limit = _SMALL * 4 / 3 * math.pi * (largest + probe) ** 3
        before, self._volumes = self._volumes, {number: void.volume for number, void in tracked.voids.items()}
        self._greatest = max(self._greatest, sum(self._volumes.values()))
        small = {number: volume for number, volume in (before | self._volumes).items() if volume < limit}
        if sum(small.values()) >= _SHARE * self._greatest:
            self._analyses.update(
                {event.kind for event in tracked.events if small.keys() >= {*event.before, *event.after}}
            )
        if min(self._analyses["nucleation"], self._analyses["collapse"]) >= _OFTEN:
            smaller = max(probe - _LEEWAY * (smallest + probe), probe / 2)
            frame.warn(
                "voids come and go",
                f"voids that probe={probe:.3g} barely fits into keep coming and going with the atoms' motion, so their "
                f"count and events mislead: count vacancies with PointDefects; to count all these voids, try "
                f"probe={smaller:.3g}; to leave them out, give Voids min_volume={limit:.3g}",
            )
