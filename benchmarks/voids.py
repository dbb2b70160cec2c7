"""Following voids in a large sample, and a full search of a thin plate."""

from collections.abc import Iterator

from common import Row, hook_cost, step_cost
from inputs import thin_plate, two_voids, warm_copper

import lammps_surface as ls


def rows() -> Iterator[Row]:
    plate = thin_plate()
    yield Row(
        "Mesh of a plate 10 cells thick", hook_cost(plate, ls.computes.Surface()), "EAM step", step_cost(plate), 1
    )

    bulk = warm_copper((80, 80, 80), two_voids(80), steps=15)
    step = step_cost(bulk, 4)
    yield Row("Full search of 2 million atoms", hook_cost(bulk, ls.computes.Surface(), repeats=3), "EAM step", step)
    yield Row("Following their two voids", hook_cost(bulk, ls.computes.Voids(follow=True)), "EAM step", step, 0.03)
    bulk.close()
