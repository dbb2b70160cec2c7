"""Dumps, data files, XYZ and ASE's formats, as frames."""
