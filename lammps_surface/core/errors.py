"""The package's error."""


class InputError(ValueError):
    """Input that cannot be analyzed. It is raised on every rank and names the cause and the remedy."""
