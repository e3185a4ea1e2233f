"""The tables of the radial method."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from ...inputs.errors import InputError
from ...inputs.settings import (
    Conductivity,
    Delay,
    Duration,
    Fraction,
    HeatCapacity,
    HeatTransfer,
    Length,
    Quantity,
    Settings,
    Temperature,
    suggest,
)
from ...method import FitOptions, Problem, Specimen
from ...readers import Column, FrameData, TableData
from ..convection import Orientation

Offset = Annotated[float, Quantity("K", ge=-50, le=50)]
Gain = Annotated[float, Quantity("", ge=0.1, le=10)]
Share = Annotated[float, Quantity("", ge=0, le=2)]


class RadialSpecimen(Specimen):
    outer_diameter: Length
    wall_thickness: Length
    length: Length | None = None
    """Needed to find `k` from the power, or `h` of an upright tube."""
    emissivity: Fraction | None = None
    """Of the outer face."""
    grading: Annotated[float, Quantity("", ge=-1.5, le=1.5)] | None = None
    """By what share of their mid-wall value `k` and `rho_cp` rise from bore to face."""
    k_slope: Annotated[float, Quantity("1/K", ge=-0.01, le=0.01)] | None = None
    """The share by which `k` rises for each kelvin."""
    anisotropy: Annotated[float, Quantity("", ge=0, le=100)] | None = None
    """The conductivity along the tube, over that across its wall."""


class WallFilter(Settings):
    """From the resistor's rise to the inner wall's: direct + (gain − direct) / (1 + s · time_constant)."""

    gain: Annotated[float, Quantity("", gt=0, le=2)]
    time_constant: Duration
    direct: Annotated[float, Quantity("", ge=-2, le=2)] = 0.0


class RadialKnown(Settings):
    """An imperfection of the rig that is left out is allowed for, at the size that is usual."""

    h: HeatTransfer | None = None
    """At the outer face and its final temperature, radiation included. Not needed with the power."""
    orientation: Orientation | None = None
    """Of a tube in still air, whose `h` then follows a correlation and may be left out."""
    k: Conductivity | None = None
    """Of a reference tube, when `h` is fitted."""
    rho_cp: HeatCapacity | None = None
    """Of a reference tube, if it is known too."""
    ambient: Temperature | None = None
    """Not needed where it is measured, or where the data start with a baseline."""
    filter: WallFilter | None = None
    """Needed where the resistor is measured in place of the inner wall."""

    inner_lag: Delay | None = None
    """The time constant of the inner thermocouple or, with a filter, of the resistor's."""
    inner_contact: Annotated[float, Quantity("m^2 K/W", ge=0, le=1)] | None = None
    """The inner thermocouple reads high by this times the flux."""
    inner_offset: Offset | None = None
    """By how much that thermocouple reads high. A baseline cancels it."""
    surface_offset: Offset | None = None
    """By how much the surface reads high. A baseline cancels it."""
    surface_gain: Gain | None = None
    """The surface's rise as read, over its true rise. A camera's error of emissivity belongs here."""
    calibration_gain: Gain | None = None
    """A further factor on it, for the camera's curve. `thermorig calibrate camera` gives it."""
    surface_drift: Annotated[float, Quantity("K/s", ge=-0.01, le=0.01)] | None = None
    """Of the camera's zero, apart from its shutter steps."""

    convection: Gain | None = None
    """Natural convection, over the correlation's."""
    middle_h: Gain | None = None
    """The loss from the tube's middle, over what `h` gives."""
    still_air: Share | None = None
    """1 if `h` rises with temperature as in still air, and 0 if it is constant."""
    air_share: Share | None = None
    """The share of a change of the air that the face feels. The room's walls follow only slowly."""

    heater_length: Length | None = None
    """Of the resistor, which is centred in the tube."""
    heater_capacity: Annotated[float, Quantity("J/K", gt=0)] | None = None
    """Of the resistor."""
    resistor_lag: Delay | None = None
    """The time constant of its thermocouple."""
    power_gain: Gain | None = None
    """The power as read, over that which reaches the resistor."""
    end_loss: Annotated[float, Quantity("W/K", ge=0)] | None = None
    """Through the ends and leads, for each kelvin of the cavity's rise."""
    cavity_share: Annotated[float, Quantity("", ge=-1, le=1)] | None = None
    """How far the cavity stands from the bore's temperature towards the resistor's."""
    middle_share: Gain | None = None
    """The flux into the middle of the bore, over its mean."""

    shared_errors: dict[str, dict[str, Annotated[float, Field(ge=-1, le=1)]]] = {}
    """By input, the shares of its std that follow the errors of others. `thermorig calibrate` gives them."""

    @model_validator(mode="after")
    def _shares_add_up(self) -> Self:
        for name, shares in self.shared_errors.items():
            for unknown in {name, *shares} - set(RIG_CONSTANTS):
                raise InputError(f"shared_errors: no constant {unknown!r}; {suggest(unknown, RIG_CONSTANTS)}")
            if name in shares or sum(share**2 for share in shares.values()) >= 1:
                raise InputError(
                    f"shared_errors.{name}: name other inputs, whose squared shares add up to less than 1"
                )
        return self


RIG_CONSTANTS = (
    "surface_gain",
    "calibration_gain",
    "power_gain",
    "inner_lag",
    "resistor_lag",
    "inner_contact",
    "heater_capacity",
    "cavity_share",
    "end_loss",
    "middle_share",
    "air_share",
    "still_air",
    "middle_h",
    "convection",
    "h",
)
"""The keys of `known` that carry over from a reference tube to a like specimen."""


class RadialOptions(FitOptions):
    parameters: tuple[Literal["k", "rho_cp", "h"], ...] = ("k", "rho_cp")
    """`["h", "rho_cp"]` finds `h` on a reference tube of known `k`."""
    temperature: Temperature | None = None
    """At which `k` is given, by way of `specimen.k_slope`. The default is the wall's mean in the run."""
    maps: bool = False
    """Also fit every pixel of the frames."""
    solver: Literal["modal", "crank-nicolson"] = "modal"

    @property
    def fitted(self) -> str:
        """Which of `k` and `h` is sought."""
        return "h" if "h" in self.parameters else "k"


RadialProblem: TypeAlias = Problem[RadialSpecimen, RadialKnown, RadialOptions]


class RadialData(TableData):
    inner: Column | None = None
    resistor: Column | None = None
    surface: Column | None = None
    ambient: Column | None = None
    power: Column | None = None
    """Into the resistor, held until the next row. With it, `k` needs no `h`."""
    whole: Column | None = None
    """The mean of the outer face over the tube's whole length, where `surface` is its middle."""
    frames: FrameData | None = None
    """For `fit.maps`. Without a `surface` column, their mean is the surface temperature."""

    @model_validator(mode="after")
    def _has_both_faces(self) -> Self:
        if self.inner is None and self.resistor is None:
            raise InputError("name the column of the inner wall as inner, or the resistor's as resistor")
        if self.surface is None and self.frames is None:
            raise InputError("name the column of the outer face as surface, or give frames")
        if self.power is not None and (self.inner is None or self.resistor is None):
            raise InputError("power needs the columns inner and resistor too; name both, or remove it")
        if self.whole is not None and self.power is None:
            raise InputError("whole serves only with the power; name that column, or remove it")
        return self
