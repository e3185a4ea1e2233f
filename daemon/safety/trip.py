"""Why the safety layer ended the heat."""

from typing import NamedTuple


class Trip(NamedTuple):
    cause: str
    message: str


def watts(power: float) -> str:
    return f"{float(f'{power:.3g}'):g} W"
