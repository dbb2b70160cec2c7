"""Frames, periodic cells, radii and the exchanges between ranks."""
