from in_lammps.conftest import build, run  # noqa: F401
