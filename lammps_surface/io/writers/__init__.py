"""Atoms, meshes and tables, as files."""
