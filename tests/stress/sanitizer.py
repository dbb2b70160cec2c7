"""Proves that the kernels in use have their checks, by making one overrun an array in each way that they catch."""

import subprocess
import sys
from pathlib import Path

import numpy as np

from lammps_surface._kernels import ball_search


def overrun(kind):
    points, radii = np.zeros((1000, 3)), np.ones(1)
    if kind == "memory":
        # The view claims a row more than there is, so only the sanitizer can tell.
        points = np.lib.stride_tricks.as_strided(points, (len(points) + 1, 3))
    centers = points[: int(kind == "memory")]
    ball_search.find_in_balls(points, np.zeros((3, 3)), np.eye(3), centers, radii, 1.0)


def require_live_checks():
    folder = Path(ball_search.__file__).parent
    plain = [path for path in folder.glob("[!_]*.so") if b"__asan_report" not in path.read_bytes()]
    if plain:
        sys.exit(f"{plain[0]} was built without the sanitizer; use `make stress`, or pass --unsanitized")
    for kind, sign in (("memory", "AddressSanitizer: heap-buffer-overflow"), ("index", "IndexError: Out of bounds")):
        command = [sys.executable, "-m", __name__, kind]
        run = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=300)
        if sign not in run.stderr:
            sys.exit(f"a deliberate overrun did not give {sign!r}:\n{run.stderr}")


if __name__ == "__main__":
    overrun(sys.argv[1])
