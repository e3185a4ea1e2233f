"""The tables of the profile method, and the names of its results."""

from collections.abc import Iterator, Mapping
from typing import Annotated, TypeAlias

from pydantic import Field

from ...imaging.lock_in import Wave
from ...inputs.settings import Quantity, Settings
from ...method import Problem, Specimen
from ...readers import Column, TableData

POWER, SETPOINT = "heater.power", "heater.setpoint"
UNITS = {"peak": "degC", "final": "degC", "rise": "K"}


class ChannelResults(Mapping[str, str]):
    """`peak`, `final` and `rise`, of a channel of any name."""

    def __getitem__(self, name: str) -> str:
        channel, _, kind = name.rpartition(".")
        return UNITS[kind if channel else ""]

    def __iter__(self) -> Iterator[str]:
        return (f"surface.{kind}" for kind in UNITS)

    def __len__(self) -> int:
        return len(UNITS)


class ProfileKnown(Settings):
    sensor_offset: Annotated[float, Quantity("K", ge=0)] = 0.5
    """The standard uncertainty of a sensor's reading. It cancels in a rise."""
    sensor_gain: Annotated[float, Quantity("", ge=0, le=1)] = 0.01
    """The same, as a share of the change since the start."""
    waves: list[Wave] = []
    """Each gives lock-in images. A run fills this in."""
    grey_levels: bool = False
    """Whether the frames are not calibrated. A run fills this in too."""


class ProfileOptions(Settings):
    """Nothing is fitted."""


class ProfileData(TableData):
    channels: dict[str, Column] = Field(min_length=1)
    """The columns of temperature, by the names that their results take."""


ProfileProblem: TypeAlias = Problem[Specimen, ProfileKnown, ProfileOptions]
