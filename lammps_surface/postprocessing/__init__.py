"""Runs computes on the frames of files."""
