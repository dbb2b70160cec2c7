"""The package as a modifier in an OVITO pipeline: `python with_ovito.py output/demo/void_growth.dump`."""

import sys

from ovito.io import import_file

import lammps_surface as ls


def measure(frame_number, data):
    # OVITO keeps the cell vectors and the origin as columns.
    cell, origin = data.cell[:, :3].T, data.cell[:, 3]
    frame = ls.Frame(data.particles.positions[...], cell, data.cell.pbc, radii=1.28, origin=origin)
    mesh = ls.surface_mesh(frame)
    data.particles_.create_property("Selection", data=mesh.is_surface)
    data.particles_.create_property("volume", data=ls.atomic_volumes(frame).volume)
    data.attributes.update(void_count=mesh.void_count, void_volume=mesh.void_volume)


if len(sys.argv) != 2:
    sys.exit(__doc__)
pipeline = import_file(sys.argv[1])
pipeline.modifiers.append(measure)
for number, data in enumerate(pipeline.frames):
    lining = data.particles["volume"][data.particles.selection[...] != 0]
    count, volume = data.attributes["void_count"], data.attributes["void_volume"]
    print(
        f"frame {number}: {count} void(s) of volume {volume:.1f}; {len(lining)} surface atoms take {lining.sum():.1f}"
    )
