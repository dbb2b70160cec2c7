"""Run under mpiexec by test_counts.py: compares with what was planted and with the serial result, on every rank."""

import warnings

import numpy as np

import lammps_surface as ls
from lammps_surface.analysis.point_defects.sites import Sites
from tests.parallel.surfaces_on_ranks import WORLD, shares
from tests.support.crystals import shaken
from tests.support.planted import assert_counts, planted


def shared(arguments, rows):
    own = {name: arguments[name][rows] for name in ("positions", "types", "ids")}
    return ls.Frame(**arguments | own, radii=0.5, comm=WORLD)


def compare(case, is_planted=True, recombine=False):
    frame, whole = case.frames()
    serial = ls.point_defects(frame, whole, recombine=recombine)
    dealt = shared(case.reference, slice(WORLD.rank, None, WORLD.size))
    for rows, reference in zip(shares(frame.positions), [dealt, whole], strict=True):
        found = ls.point_defects(shared(case.damaged, rows), reference, recombine=recombine)
        if is_planted:
            assert_counts(found, case)
        assert np.array_equal(found.occupancy, serial.occupancy[rows])
        assert np.array_equal(found.site_type, serial.site_type[rows])
        for kind in ("vacancies", "interstitials", "antisites"):
            ours, expected = getattr(found, kind), getattr(serial, kind)
            assert sorted(np.concatenate(WORLD.allgather(ours.ids))) == sorted(expected.ids)
            assert np.array_equal(ours.cluster_sizes, expected.cluster_sizes)
            gaps = frame.box.shortest(np.nan_to_num(ours.cluster_centers) - np.nan_to_num(expected.cluster_centers))
            assert np.abs(gaps).max(initial=0) < 1e-8
        assert len(reference.cache.get(Sites).ids) < 1.4 * len(whole) / WORLD.size


if __name__ == "__main__":
    for name in ("fcc", "bcc", "hcp", "diamond"):
        compare(planted(name, (3.37, -14.8, 0.55), renumbered=name == "hcp"))
    compare(planted("bcc", (0.2, 0.3, 7.4), vacuum=6.0))
    compare(planted("diamond", (0.2, 0.3, 7.4), pbc=False, renumbered=True))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ls.ResultWarning)
        wrecked = planted("fcc", pbc=(1, 0, 1))
        wrecked.damaged["positions"] = shaken(wrecked.damaged["positions"], 0.22, 1)
        for recombine in (False, True):
            compare(wrecked, False, recombine)
    if WORLD.rank == 0:
        print(f"point defects agree on {WORLD.size} ranks")
