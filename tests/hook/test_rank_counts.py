"""The same data file gives the same results on any number of ranks."""

import numpy as np
import pytest

from tests.support.deck_parts import (
    EAM,
    MOVE,
    SURFACE_FIELDS,
    TOTALS,
    VOLUME_FIELDS,
    assert_close,
    assert_matches_serial,
    attach,
    copper,
    output,
)
from tests.support.mesh_files import facets, read_series

READ = "read_data copper.data\n"
# The vacuum is three times as long as the solid, so the last rank owns nothing.
VACUUM = "processors * 1 1\n" + READ + "change_box all x final -3 72 units box\n"
SCENES = {
    "empty_rank": VACUUM + EAM + MOVE,
    "deform": READ + "change_box all triclinic\n" + EAM + MOVE + "fix strain all deform 1 x erate 2 xy erate 5\n",
    "npt": READ + EAM + "fix move all npt temp 300 300 0.1 iso 0 0 0.05\n",
    "balance": VACUUM + EAM + MOVE + "comm_style tiled\nfix even all balance 1 1.0 rcb\n",
    "short_cutoff": READ + "mass * 63.5\npair_style lj/cut 0.5\npair_coeff * * 0.1 0.4\nneighbor 0.1 bin\n" + MOVE,
}


@pytest.fixture(scope="module")
def results(build, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ranks")
    # The second void lies across the corner of the periodic cell.
    corner = "".join(f"region c{n} sphere {n & 1 and 5} {n & 2 and 5} {n & 4 and 5} 1.1\n" for n in range(8))
    corner += "".join(f"delete_atoms region c{n}\n" for n in range(8))
    build.run(copper() + corner + "write_data copper.data nocoeff", folder, ranks=1)
    done = {}

    def on(ranks):
        if ranks not in done:
            deck = "".join(
                f"clear\nlog {name}{ranks}.log\nunits metal\n{scene}{attach(2, file=f'{name}{ranks}.pvd')}"
                f"{output(2, f'{name}{ranks}.dump', extra='proc')}run 2 post no\n"
                for name, scene in SCENES.items()
            )
            done[ranks] = build.run(deck, folder, ranks=ranks)
        return done[ranks]

    return on


def written(result, name):
    return result.thermo(f"{name}.log"), result.dump(f"{name}.dump"), read_series(result.folder / f"{name}.pvd")


@pytest.mark.parametrize("scene", SCENES)
@pytest.mark.parametrize("ranks", [2, 3, 8])
def test_ranks_agree_with_one(results, ranks, scene):
    expected, actual = written(results(1), f"{scene}1"), written(results(ranks), f"{scene}{ranks}")
    assert list(actual[2]) == list(expected[2]) == [0, 2]
    for row, expected_row in zip(actual[0], expected[0], strict=True):
        assert row["void_count"] >= 1
        for name in TOTALS:
            assert_close(row[name], expected_row[name], name)
    for snapshot, expected_snapshot in zip(actual[1], expected[1], strict=True):
        for name in SURFACE_FIELDS + VOLUME_FIELDS:
            assert_close(snapshot[name], expected_snapshot[name], name)
    for step, frame in actual[2].items():
        assert facets(frame) == facets(expected[2][step])
    owners = len(np.unique(actual[1][-1]["proc"]))
    assert (owners < ranks) == (scene == "empty_rank")


@pytest.mark.parametrize("scene", SCENES)
def test_results_are_those_of_the_dumped_positions(results, scene):
    thermo, snapshots, _ = written(results(2), f"{scene}2")
    # fix deform moves the atoms once more between the analysis and the dump.
    for index in [0] if scene == "deform" else [0, 1]:
        assert_matches_serial(snapshots[index], thermo[index])
