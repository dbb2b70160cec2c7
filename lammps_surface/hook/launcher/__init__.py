"""Runs decks on a LAMMPS that lacks the PYTHON package."""
