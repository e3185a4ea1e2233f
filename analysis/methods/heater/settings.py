"""The tables of the heater method."""

from typing import Annotated, TypeAlias

from ...inputs.settings import Quantity, Settings
from ...method import FitOptions, Problem, Specimen
from ...readers import Column, TableData

RESULTS = {"gain": "K/W", "time_constant": "s", "dead_time": "s", "kp": "W/K", "ti": "s", "td": "s"}
"""With a drive in another unit, that unit stands in place of the watt."""


class HeaterKnown(Settings):
    drive_before: Annotated[float, Quantity("")] | None = None
    """The drive at which the heater had settled when the log began. Without it, the log must show it."""


class HeaterData(TableData):
    drive: Column
    """In any unit: the gains are per unit of it."""
    temperature: Column


HeaterProblem: TypeAlias = Problem[Specimen, HeaterKnown, FitOptions]


def drive_channel(unit: str) -> str:
    """The channel's name carries the unit, which a `Series` does not."""
    return f"drive ({unit})" if unit else "drive"
