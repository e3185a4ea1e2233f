"""The tables of the rod method."""

from typing import Annotated, TypeAlias

from pydantic import Field

from ...inputs.settings import HeatCapacity, Length, Quantity, Settings, Temperature
from ...method import FitOptions, Problem, Specimen
from ...readers import Column, FrameData, TableData

RESULTS = {"alpha": "m^2/s", "k": "W/m/K"}
Distance = Annotated[float, Quantity("m", ge=0)]


class Bar(Specimen):
    length: Length
    """From the heater to the far end."""
    rho_cp: HeatCapacity | None = None
    """With it, `k` is found too."""


class RodKnown(Settings):
    ambient: Temperature | None = None
    """Without it, the measured air, or else it is fitted."""
    thermocouples: dict[str, Distance] = Field(default={}, max_length=16)
    """Each one's distance from the heater, by its name. A case states these in its `data` table."""
    camera_span: tuple[Distance, Distance] | None = None
    """The distances from the heater of the left and right edges of the camera's region."""


class Thermocouple(Column):
    from_heater: Distance


class RodData(TableData):
    file: str | None = None  # type: ignore[assignment]
    thermocouples: list[Thermocouple] = Field(default=[], max_length=16)
    ambient: Column | None = None
    frames: FrameData | None = None
    """In place of thermocouples. The bar lies along the rows."""


RodProblem: TypeAlias = Problem[Bar, RodKnown, FitOptions]
