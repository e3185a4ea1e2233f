"""The three kinds of heat source behind one face. These calls block, in the instrument's thread."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

from ...drivers.connection import Connection
from ...drivers.errors import InstrumentError
from ...drivers.roles import Furnace, Supply, Switch
from ...drivers.samples import Reading
from ...protocols.bench import Bench
from ...protocols.phase import Demand
from ..config.safety import HeaterSettings
from .switch_off import switch_off

_LEAST_CURRENT = 0.02  # above the offset of a fine meter
_SETTLING_TIME = 3.0  # for an output to fall to a lower setting, and its meter to follow


@dataclass(frozen=True)
class SourceStatus:
    """What the source itself reports, at a time on the clock."""

    time: float
    on: bool
    power: float
    voltage: float | None = None
    current: float | None = None
    trip: str | None = None
    flowing: bool = False
    asked: float | None = None
    """The highest level that it has been set to of late: volts, or a furnace's setpoint."""


class Source(ABC):
    channels: tuple[str, ...] = ("heater.power",)
    refresh_period = math.inf
    """The longest that it keeps a level unless that is set again."""

    def __init__(self, connection: Connection[Any], heater: HeaterSettings, bench: Bench) -> None:
        self.connection = connection
        self.name: str = connection.instrument.name
        self.status: SourceStatus | None = None
        self._heater = heater
        self._bench = bench
        self._level = 0.0
        self._earlier_levels: list[tuple[float, float]] = []  # each with the time until which it may show

    def read(self) -> list[tuple[str, Reading]]:
        status = self.status = self._observe()
        values = zip(self.channels, (status.power, status.voltage, status.current), strict=False)
        return [(name, Reading(status.time, value)) for name, value in values if value is not None]

    def arm(self, watchdog: float) -> None:  # noqa: B027 (only a supply has any)
        """Program the instrument's own protection, if it has any."""

    def cut(self) -> None:
        """End the heat, read back, and leave all else as it is."""
        switch_off(self.connection.instrument)

    def _set(self, setter: Callable[[float], None], level: float) -> None:
        self._level = max(self._level, level)  # without an answer, either may be in force
        setter(level)
        self._earlier_levels.append((self.connection.instrument.clock.now() + _SETTLING_TIME, self._level))
        self._level = level

    def _asked(self, time: float) -> float:
        self._earlier_levels = [(until, level) for until, level in self._earlier_levels if until > time]
        return max([self._level, *(level for _, level in self._earlier_levels)])

    @abstractmethod
    def level(self, demand: Demand) -> float | None:
        """What to set for this demand, within the limits. None is off."""

    @abstractmethod
    def drive(self, level: float, starting: bool) -> None: ...

    @abstractmethod
    def _observe(self) -> SourceStatus: ...


class SupplySource(Source):
    channels = ("heater.power", "heater.voltage", "heater.current")

    @property
    def _supply(self) -> Supply:
        supply: Supply = self.connection.instrument
        return supply

    def _volts(self, power: float) -> float:
        return math.sqrt(power * (self._bench.resistance or 0.0))

    def arm(self, watchdog: float) -> None:
        volts = self._volts(self._bench.max_power)
        self._supply.protect(volts, self._bench.max_power / volts, watchdog)

    def level(self, demand: Demand) -> float | None:
        if demand.voltage is None and demand.power is None:
            return None
        volts = self._volts(max(0.0, demand.power or 0.0)) if demand.voltage is None else demand.voltage
        return min(volts, self._volts(self._bench.max_power)) if volts > 0 else 0.0  # NaN is 0 too

    def drive(self, level: float, starting: bool) -> None:
        self._set(self._supply.set_voltage, level)
        if starting:
            self._supply.turn_on()

    def _observe(self) -> SourceStatus:
        s = self._supply.status()
        on = s.output_on and not s.trip  # some stay "on" after a trip
        flowing = s.current > max(5 * self._supply.current_step, _LEAST_CURRENT)
        power, asked = s.voltage * s.current, self._asked(s.time)
        return SourceStatus(s.time, on, power, s.voltage, s.current, s.trip, flowing, asked)


class FurnaceSource(Source):
    def __init__(self, connection: Connection[Furnace], heater: HeaterSettings, bench: Bench) -> None:
        super().__init__(connection, heater, bench)
        self.refresh_period = connection.instrument.refresh_period

    def level(self, demand: Demand) -> float | None:
        wanted = demand.setpoint
        return min(wanted, self._bench.max_temperature) if wanted is not None and wanted > 0 else None

    def drive(self, level: float, starting: bool) -> None:
        furnace: Furnace = self.connection.instrument
        self._set(furnace.hold, level)

    def _observe(self) -> SourceStatus:
        furnace: Furnace = self.connection.instrument
        time, output = furnace.clock.now(), furnace.output()
        return SourceStatus(time, output > 0, output * (self._heater.power or 0.0), asked=self._asked(time))


class RelaySource(Source):
    @property
    def _bank(self) -> Switch:
        bank: Switch = self.connection.instrument
        return bank

    def level(self, demand: Demand) -> float | None:
        return 1.0 if demand.power is not None and demand.power > 0 else None

    def drive(self, level: float, starting: bool) -> None:
        if starting:
            self._bank.switch(self._heater.output or "", True)

    def cut(self) -> None:
        self._bank.switch(self._heater.output or "", False)
        if self._observe().on:
            super().cut()

    def _observe(self) -> SourceStatus:
        time, closed = self._bank.clock.now(), self._bank.states()[self._heater.output or ""]
        return SourceStatus(time, closed, closed * (self._heater.power or 0.0))


class NoSource(Source):
    """For a rig that just records. It has no level to give, so nothing is ever driven."""

    channels = ()

    def level(self, demand: Demand) -> None:
        return None

    def drive(self, level: float, starting: bool) -> NoReturn:
        raise InstrumentError("the rig has no heater")

    def _observe(self) -> SourceStatus:
        return SourceStatus(self.connection.instrument.clock.now(), on=False, power=0.0)


def make_source(
    connections: Mapping[str, Connection[Any]], heater: HeaterSettings | None, bench: Bench
) -> Source:
    if heater is None:  # it borrows a thread, and sends nothing
        name = next(iter(connections))
        return NoSource(connections[name], HeaterSettings(source=name, sensor=bench.sensor), bench)
    kinds: dict[str, type[Source]] = {"supply": SupplySource, "furnace": FurnaceSource, "relay": RelaySource}
    return kinds[bench.source](connections[heater.source], heater, bench)
