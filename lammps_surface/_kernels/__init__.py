"""Compiled kernels, built from the cython/ folder: arrays in, arrays out."""
