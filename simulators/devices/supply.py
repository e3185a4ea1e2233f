"""A bench supply with the heater as its load."""

import math
from enum import Enum, auto

from ..faults import Kind
from ..world import Actor, World
from .contacts import Contacts

_FAULTS = Kind.STUCK_ON, Kind.WELDED_RELAY, Kind.EXCESS_POWER, Kind.SUPPLY_TRIP


class Trip(Enum):
    OVER_VOLTAGE = auto()
    OVER_CURRENT = auto()
    WATCHDOG = auto()


class PowerSupply(Actor):
    """It gives the set voltage or the set current, whichever is reached first. A trip latches it off."""

    def __init__(self, world: World, name: str) -> None:
        self._world, self._name = world, name
        self._wired = world.is_source(name)
        self._conductance = 1 / world.heater_rating("resistance") if self._wired else 0.0
        self.faults = frozenset(_FAULTS if self._wired else ())
        self.enabled = False
        self.set_voltage = self.set_current = 0.0
        self.over_voltage = self.over_current = math.inf
        self.trip: Trip | None = None
        self.watchdog = math.inf
        self.last_contact = world.time
        self.on = self.limited = False
        self.voltage = self.current = 0.0
        self._last_voltage = 0.0
        self._contacts = Contacts(world, name)
        world.actors.append(self)

    def act(self, dt: float = 0.0) -> None:
        world = self._world
        if world.faults.active(Kind.SUPPLY_TRIP, self._name):
            self.trip = Trip.OVER_CURRENT
        elif world.time - self.last_contact >= self.watchdog:
            self.trip = self.trip or Trip.WATCHDOG
        on = self.enabled and self.trip is None
        if world.faults.active(Kind.STUCK_ON, self._name):
            self._regulate(True, self._last_voltage)
        elif self._contacts.welded(on) and not on:
            self._regulate(True, self._last_voltage)
            self.on = False
        else:
            # The most that its limits let through without a trip.
            most = min(self.over_voltage, self.set_current / (self._conductance or 1.0))
            self._regulate(
                on, most if world.faults.active(Kind.EXCESS_POWER, self._name) else self.set_voltage
            )
            self._protect()
            self._last_voltage = self.voltage or self._last_voltage
        if self._wired:
            world.drive.power = self.voltage * self.current

    def _regulate(self, on: bool, voltage: float) -> None:
        conductance = self._conductance * self._world.heater_conductance
        self.on = on
        self.limited = on and voltage * conductance > self.set_current
        self.voltage = self.set_current / conductance if self.limited else voltage if on else 0.0
        self.current = self.voltage * conductance

    def _protect(self) -> None:
        if self.voltage > self.over_voltage or self.current > self.over_current:
            self.trip = Trip.OVER_VOLTAGE if self.voltage > self.over_voltage else Trip.OVER_CURRENT
            self._regulate(False, 0.0)
