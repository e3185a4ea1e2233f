"""The tables of an emissivity case or run."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import Field, model_validator

from ...imaging.radiometry import Band
from ...inputs.settings import Conductivity, Flux, Fraction, HeatTransfer, Quantity, Settings
from ...method import Problem, Specimen
from ...readers import Column
from ..constant_heating import HeatingData, HeatingKnown, HeatingOptions

DIRECTIONS = ("longitudinal", "radial", "tangential")
SIDES = ("k_length", "k_width", "h_length", "h_width")
PYROMETER, CONTACT = "pyrometer", "contact"
_OF_A_FACE = {"emissivity": "", "k": "W/m/K", "h": "W/m^2/K", "emissivity_contact": ""}
RESULTS = {
    **_OF_A_FACE,
    "specific_heat": "J/kg/K",
    **{f"{name}_{direction}": unit for name, unit in _OF_A_FACE.items() for direction in DIRECTIONS},
}

Size = Annotated[float, Quantity("m", gt=0, le=5)]
Depth = Annotated[float, Quantity("m", ge=0)]
Density = Annotated[float, Quantity("kg/m^3", ge=5, le=25_000)]
Table = TypeVar("Table", bound=Settings)


class Cut(Settings):
    """What one block of a joint fit has of its own."""

    thickness: Size | None = None
    length: Size | None = None
    width: Size | None = None
    density: Density | None = None


class Wood(Specimen):
    thickness: Size
    """Of one block, from the foil to the rear face."""
    length: Size
    width: Size
    density: Density
    longitudinal: Cut | None = None
    radial: Cut | None = None
    tangential: Cut | None = None


class Conditions(HeatingKnown):
    """What one run of a joint fit may have of its own."""

    flux: Flux | None = None
    """Into one block. Without it, half the foil's power over length × width."""
    emissivity_setting: Annotated[float, Quantity("", gt=0, le=1.5)] | None = None
    """The pyrometer's."""
    humidity: Fraction | None = None
    """The air's relative humidity. It says that the blocks are bare, and at equilibrium with it."""
    thermocouples: dict[str, Depth] = Field(default={}, max_length=32)
    """Each one's distance from the foil, by its name. A case states these in its `data` table."""


class EmissivityKnown(Conditions):
    band: Band | None = None
    """The pyrometer's wavelengths. Without it, radiance is taken as σT⁴."""
    k_length: Conductivity | None = None
    k_width: Conductivity | None = None
    h_length: HeatTransfer | None = None
    """On the two faces that bound the length, with radiation."""
    h_width: HeatTransfer | None = None
    """On the two faces that bound the width, with radiation."""
    longitudinal: Conditions | None = None
    radial: Conditions | None = None
    tangential: Conditions | None = None


EmissivityProblem = Problem[Wood, EmissivityKnown, HeatingOptions]


class Thermocouple(Column):
    from_heater: Depth


class Log(HeatingData):
    pyrometer: Column
    thermocouples: list[Thermocouple] = Field(min_length=1, max_length=32)
    """Those inside the block, on its axis."""
    contact: Column | None = None
    """A thermocouple on the rear face, for the contact method."""


class EmissivityData(Log):
    """One log, or three named for the direction through the thickness. They share any key written here."""

    longitudinal: Log | None = None
    radial: Log | None = None
    tangential: Log | None = None

    @model_validator(mode="before")
    @classmethod
    def _share(cls, written: Any) -> Any:
        if not isinstance(written, Mapping):
            return written
        shared = {key: value for key, value in written.items() if key in Log.model_fields}
        logs = {d: {**shared, **written[d]} for d in DIRECTIONS if isinstance(written.get(d), Mapping)}
        return {**next(iter(logs.values()), {}), **written, **logs}

    def logs(self) -> dict[str, Log]:
        """By direction. A single log has none."""
        return {d: log for d in DIRECTIONS if (log := getattr(self, d))} or {"": self}


def for_direction(table: Table, direction: str) -> Table:
    """The table with the keys that it holds for this direction in place of the shared ones."""
    own = getattr(table, direction, None)
    if own is None:
        return table
    return table.model_copy(update={key: getattr(own, key) for key in own.model_fields_set})


def qualified(name: str, direction: str) -> str:
    """The name of a channel or a result within a joint fit."""
    return f"{name}_{direction}" if direction else name


def directions_of(known: EmissivityKnown) -> list[str]:
    """The three of a joint fit, or one without a name."""
    return [direction for direction in DIRECTIONS if getattr(known, direction)] or [""]
