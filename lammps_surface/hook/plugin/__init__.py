"""The C++ plugin: its source, its compilation for each LAMMPS build, and the route through it."""
