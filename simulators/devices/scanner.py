"""A scanning voltmeter with thermocouples on its inputs."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

from ...analysis.inputs.units import ZERO_CELSIUS
from ..world import Actor, World
from .sensors import Thermocouple, in_unit

OVERLOAD = 9.9e37
# Volts per kelvin near room temperature. Type B gives next to nothing there.
SEEBECK = {"B": 1e-7, "E": 61e-6, "J": 52e-6, "K": 41e-6, "N": 27e-6, "R": 6e-6, "S": 6e-6, "T": 41e-6}
_MEMORY = 50_000


@dataclass
class Input:
    """The set-up of one input, as it is after a reset. With no `thermocouple` it measures volts."""

    thermocouple: str | None = None
    junction: str = "FIX"
    fixed_junction: float = 0.0
    check: bool = False
    unit: str = "C"


@dataclass(frozen=True)
class Scanned:
    value: float
    unit: str
    elapsed: float
    channel: int


class Scanner(Actor):
    def __init__(self, world: World, wired: Mapping[int, tuple[Thermocouple, str]]) -> None:
        self._world, self._wired = world, wired
        self.memory: deque[Scanned] = deque(maxlen=_MEMORY)
        self.reset()
        world.actors.append(self)

    def reset(self) -> None:
        self.inputs: dict[int, Input] = {}
        self.scan_list: list[int] = []
        self.timed, self.interval, self.count = False, 10.0, 1.0
        self.remaining = 0.0
        self.started = self._due = self._world.time
        self.memory.clear()

    def start(self) -> None:
        self.memory.clear()
        self.remaining = self.count
        self.started = self._due = self._world.time
        self.follow(0.0)

    def finish(self) -> None:
        """Make the remaining sweeps at once, since a reply cannot wait for a lock-step clock."""
        self.remaining = min(self.remaining, math.ceil(_MEMORY / max(1, len(self.scan_list))))
        self._sweep_until(math.inf)

    def follow(self, dt: float) -> None:
        self._sweep_until(self._world.time + 1e-9)

    def _sweep_until(self, time: float) -> None:
        while self.remaining and self._due <= time:
            self.memory.extend(self._measure(channel) for channel in self.scan_list)
            self.remaining -= 1
            # A sweep takes about a sixtieth of a second for each channel.
            self._due += max(self.interval * self.timed, len(self.scan_list) / 60)

    def _measure(self, channel: int) -> Scanned:
        setup = self.inputs.get(channel, Input())
        unit = "VDC" if setup.thermocouple is None else setup.unit
        return Scanned(self._value(channel, setup), unit, self._due - self.started, channel)

    def _value(self, channel: int, setup: Input) -> float:
        if channel not in self._wired:
            return -OVERLOAD
        sensor, kind = self._wired[channel]
        celsius = sensor.read() if setup.check else sensor.read_unchecked()
        if celsius is None:
            return OVERLOAD
        terminals = self._world.room - ZERO_CELSIUS
        volts = (celsius - terminals) * SEEBECK[kind]
        if setup.thermocouple is None:
            return round(volts, 7)
        junction = terminals if setup.junction == "INT" else setup.fixed_junction
        celsius = junction + volts / SEEBECK[setup.thermocouple]
        in_range = -270 <= celsius <= 1820
        return round(in_unit(celsius, setup.unit), 3) if in_range else math.copysign(OVERLOAD, celsius)
