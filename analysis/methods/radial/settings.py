"""The tables of the radial method."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from ...inputs.errors import InputError
from ...inputs.settings import (
    Conductivity,
    Delay,
    Duration,
    Fraction,
    HeatTransfer,
    Length,
    Quantity,
    Settings,
    Temperature,
)
from ...method import Specimen
from ...readers import Column, FrameData, TableData
from ..convection import Orientation

Offset = Annotated[float, Quantity("K", ge=-50, le=50)]


class RadialSpecimen(Specimen):
    outer_diameter: Length
    wall_thickness: Length
    length: Length | None = None
    """Needed to find `k` from the power."""
    emissivity: Fraction | None = None
    """Of the outer face."""


class WallFilter(Settings):
    """From the resistor's rise to the inner wall's: direct + (gain − direct) / (1 + s · time_constant)."""

    gain: Annotated[float, Quantity("", gt=0, le=2)]
    time_constant: Duration
    direct: Annotated[float, Quantity("", ge=-2, le=2)] = 0.0


class RadialKnown(Settings):
    h: HeatTransfer | None = None
    """At the outer face, radiation included."""
    orientation: Orientation | None = None
    """Of a tube in still air, whose `h` then follows its temperature."""
    heater_length: Length | None = None
    """Of the resistor, which is centred in the tube."""
    k: Conductivity | None = None
    """Of a reference tube, when `h` is fitted."""
    ambient: Temperature | None = None
    """Not needed where it is measured, or where the data start with a baseline."""
    filter: WallFilter | None = None
    """Needed where the resistor is measured in place of the inner wall."""
    inner_lag: Delay = 0.0
    """The time constant of the inner thermocouple, or of the resistor's."""
    inner_offset: Offset = 0.0
    """By how much that thermocouple reads high. A baseline cancels it."""
    surface_offset: Offset = 0.0
    """By how much the surface reads high. A baseline cancels it."""
    surface_gain: Annotated[float, Quantity("", ge=0.1, le=10)] = 1.0
    """The surface's rise as read, over its true rise. A camera's error of emissivity belongs here."""


class RadialOptions(Settings):
    parameters: tuple[Literal["k", "rho_cp", "h"], ...] = ("k", "rho_cp")
    """`["h", "rho_cp"]` finds `h` on a reference tube of known `k`."""
    maps: bool = False
    """Also fit every pixel of the frames."""
    solver: Literal["modal", "crank-nicolson"] = "modal"
    model_error: Fraction | None = None
    """The share of the surface's rise by which the model may miss it, rms: 0.2 %, or 2 % with a filter."""

    @property
    def fitted(self) -> str:
        """Which of `k` and `h` is sought."""
        return "h" if "h" in self.parameters else "k"


class RadialData(TableData):
    inner: Column | None = None
    resistor: Column | None = None
    surface: Column | None = None
    ambient: Column | None = None
    frames: FrameData | None = None
    """For `fit.maps`. Without a `surface` column, their mean is the surface temperature."""

    @model_validator(mode="after")
    def _has_both_faces(self) -> Self:
        if self.inner is None and self.resistor is None:
            raise InputError("name the column of the inner wall as inner, or the resistor's as resistor")
        if self.surface is None and self.frames is None:
            raise InputError("name the column of the outer face as surface, or give frames")
        return self
