"""Why the safety layer ended the heat."""

from typing import NamedTuple


class Trip(NamedTuple):
    cause: str
    message: str
