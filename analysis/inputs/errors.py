"""The error that bad input raises."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message is one line that names the file, the key or line, and the remedy."""


@contextmanager
def located(source: object, key: str = "") -> Iterator[None]:
    """Put the file `source`, and the `key` of the enclosing table, before any `InputError` raised within."""
    try:
        yield
    except InputError as error:
        message = f"{key}.{error}" if key else str(error)
        raise InputError(f"{source}: {message}" if str(source) else message) from None
