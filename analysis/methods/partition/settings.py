"""The tables of a partition case or run."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from ...imaging.radiometry import Band, Region
from ...inputs.errors import InputError
from ...inputs.settings import HeatCapacity, HeatTransfer, Quantity
from ...method import Problem, Specimen
from ...readers import Column, FrameData
from ..constant_heating import HeatingData, HeatingKnown, HeatingOptions
from ..convection import Orientation

RESULTS = {"c": "", "d": "", "b": "1/s", "h": "W/m^2/K", "rho_cp": "J/m^3/K"}

Emissivity = Annotated[float, Quantity("", ge=0, le=1)]
Columns = Annotated[
    list[Column],
    BeforeValidator(lambda written: written if isinstance(written, list) else [written]),
    Field(max_length=64),
]


class Plates(Specimen):
    thickness: Annotated[float, Quantity("m", gt=0, le=0.1)]
    """Of each plate."""
    area: Annotated[float, Quantity("m^2", gt=0, le=4)]
    """Of one face."""
    back_emissivity: Emissivity
    front_emissivity: Emissivity


class PartitionKnown(HeatingKnown):
    h: HeatTransfer | None = None
    """By convection alone. Without it, it is fitted, which needs both plates."""
    rho_cp: HeatCapacity | None = None
    """Without it, it is fitted, which needs both plates."""
    orientation: Orientation | None = None
    """Of plates in still air. Where they are horizontal, the front one faces up."""
    band: Band | None = None
    """The camera's wavelengths. Without it, its levels are taken to follow T⁴."""
    reference: Region | None = None
    """The pixels beside the front thermocouple, counted within the plate's region. Without it, all."""


class PartitionOptions(HeatingOptions):
    model: Literal["nonlinear", "linear"] = "nonlinear"
    """`linear` takes radiation as proportional to the rise, and has a closed form."""
    plates: Literal["both", "back"] | None = None
    """Which are fitted. Without it, all that were measured. With `back`, the front plate is a check."""


class PartitionData(HeatingData):
    back: Annotated[Columns, Field(min_length=1)]
    """Thermometers on the back plate."""
    front: Columns = Field(default=[])
    """Thermometers on the front plate, which are also the camera's reference."""
    levels: Column | None = None
    """The camera's mean digital level over the front plate."""
    frames: FrameData | None = None
    """The camera's digital levels, pixel by pixel, on the log's time axis."""


PartitionProblem = Problem[Plates, PartitionKnown, PartitionOptions]


def require_identifiable(known: PartitionKnown, key: str) -> None:
    """Refuse a fit of the back plate alone that asks for more than c, d and b."""
    missing = [f"known.{name}" for name in ("h", "rho_cp") if getattr(known, name) is None]
    if not missing:
        return
    cause = (
        "five parameters are not identifiable from one plate, since scaling c, d, h and rho_cp together "
        "changes nothing"
        if len(missing) == 2
        else "four parameters are not identifiable from one plate, since b and its own rate can trade places"
    )
    raise InputError(f"{key}: {cause}; measure and fit both plates, or state {' and '.join(missing)}")
