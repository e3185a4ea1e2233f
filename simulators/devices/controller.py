"""A furnace's own temperature controller."""

from ..faults import Kind
from ..world import Actor, World
from .contacts import Contacts
from .sensors import Thermocouple

_PROPORTIONAL_BAND = 10.0
_INTEGRAL_TIME = 120.0


class Controller(Actor):
    """Proportional and integral. Setpoints are in °C, and outputs are fractions of the rated power."""

    def __init__(self, world: World, name: str, sensor: Thermocouple) -> None:
        self._world, self._name, self._sensor = world, name, sensor
        self._rating = world.heater_rating("power") if world.is_source(name) else None
        self.faults = frozenset({Kind.STUCK_ON, Kind.WELDED_RELAY, Kind.EXCESS_POWER} if self._rating else ())
        self.setpoint = self.output = self.break_output = 0.0
        self.manual_output: float | None = None
        self._integral = 0.0
        self._contacts = Contacts(world, name)
        world.actors.append(self)

    def act(self, dt: float = 0.0) -> None:
        world = self._world
        if world.faults.active(Kind.STUCK_ON, self._name):
            self.output = 1.0
        elif self.manual_output is not None:
            self.output = self._integral = self.manual_output
        elif world.faults.active(Kind.EXCESS_POWER, self._name):
            self.output = 1.0
        elif (celsius := self._sensor.read()) is None:
            self.output = self.break_output
        else:
            proportional = (self.setpoint - celsius) / _PROPORTIONAL_BAND
            self.output = min(max(proportional + self._integral, 0.0), 1.0)
            if 0 < self.output < 1:
                self._integral += proportional * dt / _INTEGRAL_TIME
        if self._rating:
            share = 1.0 if self._contacts.welded(self.output > 0) else self.output
            world.drive.power = share * self._rating * world.heater_conductance
