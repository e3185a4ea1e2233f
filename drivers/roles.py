"""What an instrument can be to an experiment.

Drivers block, and are used from one thread at a time. They raise only `InstrumentError` and its kin.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import Any, ClassVar

from .addresses import loopback
from .clock import Clock
from .options import Options
from .samples import Frame, Reading

SIMULATED_MARK = "SIMULATED"


@dataclass(frozen=True)
class Identity:
    text: str
    simulated: bool


class Instrument(ABC):
    """A driver. Register it in the entry-point group `thermorig.drivers`. Making one touches no hardware."""

    options_model: ClassVar[type[Options]] = Options
    simulator: ClassVar[str | None] = None
    """`module:Class` of its simulator."""
    touches_hardware: ClassVar[bool] = True
    """If not, it needs no simulator, and a rehearsal uses it as it is."""
    exclusive = True
    """Whether to lock a serial port. Only the guard may not, since a frozen daemon still holds the lock."""

    def __init__(self, name: str, options: Any, clock: Clock) -> None:
        self.name = name
        self.options = options
        self.clock = clock

    @abstractmethod
    def open(self) -> Identity:
        """Connect, check the identity and set up for measuring. Neither switches nor changes any output.

        It may be called again after `close`, and no reply to an earlier request is then taken for a new one.
        """

    @abstractmethod
    def close(self) -> None:
        """Let go of the link, in whatever state it is. Never raises."""

    def simulated_address(self, port: int) -> str:
        """The address, in this driver's form, of a simulator on a local port."""
        return loopback(self.options.address, port)

    def simulated_options(self, next_port: Callable[[], int]) -> Options:
        """Its options, changed to reach a simulator. `next_port` is asked once for each of its links."""
        options: Options = self.options
        return options.model_copy(update={"address": self.simulated_address(next_port())})


class Thermometer(Instrument):
    is_pyrometer: ClassVar[bool] = False
    emissivity: float | None = None
    """What a pyrometer assumes of its target, known once it is open."""

    @property
    @abstractmethod
    def channels(self) -> Sequence[str]:
        """The names that the rig file gives its sensors."""

    @property
    def emissivity_channels(self) -> Sequence[str]:
        """Under which a pyrometer's setting is recorded beside its readings."""
        return [f"{name}.emissivity" for name in self.channels] if self.is_pyrometer else []

    @abstractmethod
    def read(self) -> dict[str, Reading]:
        """Every channel, in kelvin."""


@dataclass(frozen=True)
class FrameFormat:
    height: int
    width: int
    bits: int


class Camera(Instrument):
    @property
    def frame_format(self) -> FrameFormat | None:
        """What it delivers, once it is open. Before that, what its options promise, if they do."""
        return None

    @property
    @abstractmethod
    def frame_rate(self) -> float:
        """Frames a second that it delivers."""

    @abstractmethod
    def take(self) -> tuple[list[Frame], int]:
        """The frames that arrived since the last call, and how many more were dropped. Does not wait."""


class HeatSource(Instrument):
    """Whatever can heat. Only the safety layer and its guard call these roles."""

    @abstractmethod
    def turn_off(self) -> None:
        """Command it off, whatever state it is in."""

    @abstractmethod
    def is_off(self) -> bool:
        """Ask the instrument itself; never answer from memory."""

    def turn_off_blind(self) -> None:
        """After `open` has failed: send off anyway, since what cannot answer may still hear."""


@dataclass(frozen=True)
class SupplyStatus:
    time: float
    voltage: float
    current: float
    output_on: bool
    trip: str | None = None
    """Why its own protection switched it off."""


class Supply(HeatSource):
    current_step: float = 0.01
    """Resolution of the measured current, in amps."""
    max_voltage: float

    @abstractmethod
    def protect(self, voltage: float, current: float, watchdog: float) -> None:
        """With the output off: clear old trips, and program limits just above the most that may be asked.

        Arms the instrument's watchdog for that many seconds, if it has one.
        """

    @abstractmethod
    def set_voltage(self, voltage: float) -> None:
        """Returns once the instrument has acknowledged it."""

    @abstractmethod
    def turn_on(self) -> None: ...

    @abstractmethod
    def status(self) -> SupplyStatus: ...


class Furnace(HeatSource):
    """A heater with a controller of its own."""

    refresh_period: ClassVar[float] = math.inf
    """`hold` is repeated at least this often, for a controller that forgets its setpoint."""

    @abstractmethod
    def hold(self, temperature: float) -> None:
        """Regulate at this temperature. It is called at every tick, so it must not wear an EEPROM."""

    @abstractmethod
    def output(self) -> float:
        """The fraction of full power that it applies."""


class Switch(HeatSource):
    """A bank of relays. Off is every relay released."""

    @property
    @abstractmethod
    def outputs(self) -> Sequence[str]: ...

    @abstractmethod
    def switch(self, output: str, closed: bool) -> None: ...

    @abstractmethod
    def states(self) -> dict[str, bool]: ...


@dataclass(frozen=True)
class ChamberStatus:
    temperature: Reading
    humidity: Reading
    """Relative, from 0 to 1."""
    door_open: bool | None
    alarm: str | None


class Chamber(Instrument):
    @abstractmethod
    def condition(self, temperature: float, humidity: float | None) -> None:
        """Regulate at these values."""

    @abstractmethod
    def status(self) -> ChamberStatus: ...


def driver_names() -> set[str]:
    return set(entry_points(group="thermorig.drivers").names)


def find_driver(name: str) -> type[Instrument]:
    driver: type[Instrument] = entry_points(group="thermorig.drivers")[name].load()
    return driver
