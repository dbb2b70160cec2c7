"""The lengths that the package chooses when the user gives none."""
