"""Smoothing that keeps every volume."""
