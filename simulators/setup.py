"""A run's `simulate` table: the specimen's truth, the conditions and the faults."""

import pkgutil
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any

from pydantic import Field, field_validator

from ..analysis.inputs.errors import InputError
from ..analysis.inputs.settings import Delay, Quantity, Settings, suggest, validate
from ..analysis.inputs.units import ZERO_CELSIUS
from ..analysis.method import AnyMethod
from .faults import Fault
from .imperfections import Imperfection, Imperfections
from .plant import Drive, Plant

ROOM = ZERO_CELSIUS + 22

_Noise = Annotated[float, Quantity("K", ge=0, le=10)]


class Conditions(Settings):
    """The keys that every method's `simulate` table has."""

    seed: int = Field(default=0, ge=0)
    ambient: Annotated[float, Quantity("K", ge=200, le=500, absolute=True)] | None = None
    """Without it, the run's `known.ambient`, or else 22 °C."""
    imperfect: bool | list[Imperfection] = False
    """Whether the rig has a real one's imperfections: all of them, or those listed."""
    sensor_noise: _Noise = 0.03
    """Standard deviation of one reading of a thermometer."""
    sensor_lag: Delay = 0.5
    """Time constant of a contact sensor. Without it, imperfect thermocouples take 2 to 5 s."""
    camera_noise: _Noise = 0.05
    """Standard deviation of one pixel."""
    dead_pixels: int = Field(default=0, ge=0, le=10_000)
    """How many pixels of each camera are stuck at black or white."""
    faults: list[Fault] = Field(default_factory=list, max_length=1000)

    @field_validator("imperfect", mode="before")
    @classmethod
    def _name_the_nearest(cls, written: object) -> object:
        if not isinstance(written, bool | list):
            raise InputError('write true, false or a list, such as ["room_air"]')
        names = [kind.value for kind in Imperfection]
        for name in written if isinstance(written, list) else ():
            if name not in names:
                raise InputError(f"unknown imperfection {name!r}; {suggest(str(name), names)}")
        return written


@dataclass(frozen=True, eq=False)
class Setup:
    """A specimen that is ready to be mounted."""

    plant: type[Plant]
    specimen: Any
    known: Any
    conditions: Conditions
    """With the keys of the plant's `truth_model` too."""
    origin: str
    """The file and key of the table, for messages."""

    @property
    def ambient(self) -> float:
        return float(self.conditions.ambient or getattr(self.known, "ambient", None) or ROOM)

    def drive(self) -> Drive:
        """At rest."""
        written = self.conditions.imperfect
        chosen = frozenset(Imperfection if written is True else written or ())
        return Drive(
            self.ambient, imperfections=Imperfections(chosen, self.conditions.seed, self.specimen.id)
        )

    def build(self, drive: Drive) -> Plant:
        return self.plant(self.specimen, self.known, self.conditions, drive)


@cache
def simulate_model(plant: type[Plant]) -> type[Conditions]:
    """The whole `simulate` table of the method whose plant this is."""
    return type("Simulate", (Conditions, plant.truth_model), {"__module__": __name__})


def prepare(method: AnyMethod, specimen: Any, known: Any, table: object, source: object, key: str) -> Setup:
    """Check the `simulate` table, found under `key` in the file `source`, or raise `InputError`."""
    origin = f"{source}: {key}"
    if method.plant is None:
        raise InputError(f"{origin}: the method {method.name!r} has no simulated plant; run it on a real rig")
    plant = pkgutil.resolve_name(method.plant)
    setup = Setup(plant, specimen, known, validate(simulate_model(plant), table, source, key), origin)
    try:
        setup.build(setup.drive())
    except InputError as error:
        raise InputError(f"{origin}.{error}") from None
    return setup
