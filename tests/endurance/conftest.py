from in_lammps.conftest import build, launch, run  # noqa: F401
