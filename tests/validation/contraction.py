"""Prints the table of docs/structure.md: the share of a hot crystal's cells that each pair of thresholds recognizes."""

import numpy as np

import lammps_surface as ls
from tests.support.crystals import NUMBERS, crystal
from tests.support.references import POTENTIALS, melt, started

THRESHOLDS = [(0.3, 0.5), (0.1, 0.4), (0.1, 0.5), (0.1, 0.7), (0, 0.7)]
# The structure, its spacing and cells, the potential and the temperature.
METALS = {
    "Cu": ("fcc", 3.69, (7, 7, 7), "eam/alloy", "Cu_mishin1.eam.alloy", 1100),
    "Mg": ("hcp", 3.24, (9, 6, 6), "eam/fs", "Mg_mm.eam.fs", 750),
    "Fe": ("bcc", 2.90, (9, 9, 9), "eam/fs", "Fe_mm.eam.fs", 1400),
}


def heated(element):
    """Five frames at zero pressure."""
    name, spacing, (nx, ny, nz), style, potential, temperature = METALS[element]
    with started(f"""
        units metal
        lattice {name} {spacing}
        region box block 0 {nx} 0 {ny} 0 {nz}
        create_box 1 box
        create_atoms 1 box
        pair_style {style}
        pair_coeff * * "{POTENTIALS / potential}" {element}
        neighbor 1.0 bin
        velocity all create {2 * temperature} 1 loop geom
        timestep 0.004
        fix heat all npt temp {temperature} {temperature} 0.1 aniso 0 0 1
        run 1000
    """) as lmp:
        for _ in range(5):
            lmp.command("run 100 post no")
            yield ls.Frame.from_lammps(lmp, radii=1.0)


def print_row(label, frames, numbers):
    """The right shapes, and the most that any thresholds take for another crystal."""
    shapes = [np.concatenate([ls.voronoi(frame, x=x, y=y).shape for frame in frames]) for x, y in THRESHOLDS]
    shares = [np.mean(np.isin(found, numbers)) for found in shapes]
    wrong = max(np.mean((found <= 3) & ~np.isin(found, numbers)) for found in shapes)
    print(f"| {label} | {' | '.join(f'{share:.1%}' for share in shares)} | {wrong:.1%} |")


if __name__ == "__main__":
    print(f"| `x`, `y` | {' | '.join(f'{x:g}, {y:g}' for x, y in THRESHOLDS)} | Mistaken, at most |")
    for element, (name, *_, temperature) in METALS.items():
        print_row(f"{name} {element} at {temperature:,} K", list(heated(element)), [NUMBERS[name]])
    for name, number in NUMBERS.items():
        print_row(f"{name} at 7% noise", [crystal(name, {"fcc": 12}.get(name, 15), 0.07)], [number])
    print_row("Molten Cu, called fcc, hcp or bcc", [melt()], [1, 2, 3])
