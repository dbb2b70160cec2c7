"""Voids, pores and solid bodies, and how they change."""
