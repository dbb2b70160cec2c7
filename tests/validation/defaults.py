"""Runs the defaults on every three-dimensional data file of Debian's lammps-examples: `make test-defaults`."""

import sys
import warnings

import numpy as np

import lammps_surface as ls
from tests.validation.debian_examples import ATOMS, EXAMPLES, data_files, settings_for


def read(path, styles):
    """As a user would: with the deck's atom style, if the file does not tell."""
    for style in [None, *styles]:
        try:
            return ls.read(path, atom_style=style)
        except ls.InputError as error:
            refusal = error
    raise refusal


def report(path, styles):
    """A line of the list, and whether the sample is riddled with voids without a warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        frame = read(path, styles)
        mesh, volumes = ls.surface_mesh(frame), ls.atomic_volumes(frame)
    said = [str(warning.message)[:70] for warning in caught if warning.category is ls.ResultWarning]
    filled, exposed = volumes.total_volume / abs(np.linalg.det(frame.cell)), mesh.surface_atoms / max(len(frame), 1)
    line = f"{len(frame):6} {frame.radii.max(initial=0):8.3g} {mesh.probe:8.3g} {filled:6.0%} {exposed:7.0%} "
    return line + f"{mesh.void_count:5} {mesh.pore_count:5}  {'; '.join(said)}", mesh.void_count > len(
        frame
    ) / 5 and not said


def main():
    print(f"{'file':<62} atoms   radius    probe filled exposed voids pores  warnings")
    riddled = []
    for path, text in data_files():
        styles, is_flat = settings_for(path, ATOMS.search(text)[1])
        if is_flat or "zlo" not in text:
            continue
        try:
            line, is_riddled = report(path, styles)
        except ls.InputError as error:
            line, is_riddled = f"refused: {str(error).removeprefix(str(path))[:90]}", False
        print(f"{str(path.relative_to(EXAMPLES))[-60:]:<61} {line}".rstrip(), flush=True)
        riddled += [path] * is_riddled
    return f"Riddled with voids, and no warning: {riddled}" if riddled else 0


if __name__ == "__main__":
    sys.exit(main())
