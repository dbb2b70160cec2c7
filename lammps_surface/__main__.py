"""`python -m lammps_surface` is the `lammps-surface` command."""

import sys

from .cli.main import main

sys.exit(main())
