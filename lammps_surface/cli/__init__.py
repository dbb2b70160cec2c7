"""The `lammps-surface` command."""
