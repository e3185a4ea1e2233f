"""The error that bad input raises."""


class InputError(ValueError):
    """Bad input. The message is one line that names the file, the key or line, and the remedy."""
