"""The interface of the physical plant behind the simulated instruments."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from ..analysis.inputs.measurements import Array, Image
from ..analysis.inputs.settings import Settings
from .imperfections import Imperfections


@dataclass
class Drive:
    """What acts on the plant. Simulated instruments and faults write it; the plant only reads it."""

    ambient: float
    power: float = 0.0
    """Watts into the heater, whichever kind of source gives them."""
    rating: float | None = None
    """Of a furnace, or of what a relay switches."""
    switches: dict[str, bool] = field(default_factory=dict)
    """Relay outputs, by their names in the rig file."""
    handled: bool = False
    """A person has done what the run was waiting for."""
    walls: float | None = None
    """What a surface radiates to, where that is not at the air's temperature."""
    humidity: float = 0.45
    imperfections: Imperfections = field(default_factory=Imperfections)

    @property
    def surroundings(self) -> float:
        return self.ambient if self.walls is None else self.walls


class Plant(ABC):
    """One specimen on the rig, with its heater. It starts at the ambient temperature."""

    truth_model: ClassVar[type[Settings]]
    """The keys that it adds to a run's `simulate` table. Every one has a default."""
    max_step: float = 1.0
    """The longest `step`, in seconds."""
    embedded: Collection[str] = ()
    """The channels whose thermocouples lose no heat along their wires to the room."""

    def __init__(self, specimen: Any, known: Any, truth: Any, drive: Drive) -> None:
        self.drive = drive

    @abstractmethod
    def step(self, dt: float) -> None:
        """Advance by `dt` seconds under the present drive."""

    @abstractmethod
    def temperature(self, channel: str) -> float | None:
        """Kelvin where the sensor of that name sits. None for an unknown name, which then reads the air."""

    def emissivity(self, channel: str) -> float:
        """Of the surface that a pyrometer or camera of that name looks at."""
        return 1.0

    def scene(self, shape: tuple[int, int], region: tuple[slice, slice]) -> Image | None:
        """Kelvin at each pixel, with the specimen's face under `region` (rows, columns).

        With None, a camera sees its own channel's temperature there, and the air around it.
        """
        return None

    @abstractmethod
    def truth(self) -> Mapping[str, float | Array]:
        """The right answers, in SI, by the names of the results. An item of a list is `defects.1.depth`."""
