import inspect

import lammps_surface as ls

MEASURES = ["volume", "area", "center", "semi_axes", "axes", "genus", "percolates"]


def test_inherited_fields_keep_their_released_order():
    assert list(inspect.signature(ls.Body).parameters) == ["number", *MEASURES, "atom_count"]
    assert list(inspect.signature(ls.Region).parameters) == ["number", "kind", *MEASURES, "surface_atoms", "atom_ids"]
