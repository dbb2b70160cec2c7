"""Grains and the network of their boundaries."""
