"""The frameworks of Debian's lammps-examples, and what Zeo++ makes of a frame."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import lammps_surface as ls

EXAMPLES = Path("/usr/share/lammps/examples/PACKAGES")
FILES = {"HKUST-1": EXAMPLES / "mofff/hkust1.data", "MOF-5": EXAMPLES / "yaff/mof5/lammps.data"}
# In a process of its own, since Zeo++ prints much, and aborts where it meets trouble.
_ZEO = """
import sys
from pyzeo.netstorage import AtomNetwork
AtomNetwork.read_from_CSSR(sys.argv[1], rad_file=sys.argv[2]).calculate_free_sphere_parameters(sys.argv[3])
"""


def supercell(frame, counts, **options):
    shifts = np.indices(counts).reshape(3, -1).T @ frame.cell
    positions, cell = (frame.positions + shifts[:, None]).reshape(-1, 3), frame.cell * np.array(counts)[:, None]
    return ls.Frame(positions, cell, radii=np.tile(frame.radii, len(shifts)), **options)


def framework(name, radii):
    return ls.read(FILES[name], radii=radii)


def zeo_diameters(frame):
    """The largest cavity and pore-limiting diameters of a frame with an orthogonal cell and up to four radii."""
    lengths, (radii, kinds) = np.diag(frame.cell), np.unique(frame.radii, return_inverse=True)
    symbols = np.array(["H", "C", "N", "O"])
    lines = [" ".join(map(str, lengths)), "90 90 90 SPGR = 1 P 1 OPT = 1", f"{len(frame)} 0", "0 frame"]
    for row, (x, y, z) in enumerate(frame.positions / lengths % 1):
        lines.append(f"{row + 1} {symbols[kinds[row]]} {x:.12f} {y:.12f} {z:.12f} 0 0 0 0 0 0 0 0 0.0")
    with TemporaryDirectory() as folder:
        atoms, table, result = (Path(folder, name) for name in ("atoms.cssr", "radii.rad", "sizes.res"))
        atoms.write_text("\n".join(lines) + "\n")
        table.write_text("".join(f"{symbol} {radius}\n" for symbol, radius in zip(symbols, radii, strict=False)))
        subprocess.run([sys.executable, "-c", _ZEO, atoms, table, result], capture_output=True, check=True, timeout=600)
        return tuple(map(float, result.read_text().split()[1:3]))
