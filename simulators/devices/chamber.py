"""A climatic chamber around the specimen."""

import math

from ..faults import Kind
from ..imperfections import Cycle, Imperfection
from ..world import Actor, World

_ROOM_HUMIDITY = 0.45
_REGULATING_TIME, _DRIFTING_TIME, _OPEN_DOOR_TIME = 120.0, 3600.0, 60.0
_SWING, _HUMIDITY_SWING, _PERIODS = 0.15, 0.015, (480.0, 660.0)


class Chamber(Actor):
    """Its air settles at the setpoints, or at the room's when it is idle, in alarm or open."""

    faults = frozenset({Kind.DOOR_OPEN, Kind.CHAMBER_ALARM})

    def __init__(self, world: World, name: str) -> None:
        self._world, self._name = world, name
        self.temperature_setpoint: float | None = None
        self.humidity_setpoint: float | None = None
        self.restart()
        world.actors.append(self)

    @property
    def door_open(self) -> bool:
        return bool(self._world.faults.active(Kind.DOOR_OPEN, self._name))

    @property
    def alarm(self) -> bool:
        return bool(self._world.faults.active(Kind.CHAMBER_ALARM, self._name))

    def restart(self) -> None:
        """Its door was open for the specimen."""
        self.temperature, self.humidity = self._world.room, _ROOM_HUMIDITY
        self._cycles: list[Cycle] = []
        if Imperfection.CHAMBER_AIR in self._world.drive.imperfections:
            self._cycles = [Cycle(self._world.generator(f"{self._name} air"), period) for period in _PERIODS]

    def act(self, dt: float) -> None:
        drive = self._world.drive
        drive.ambient, drive.humidity, drive.walls = self.temperature, self.humidity, None
        if self._cycles:
            drive.ambient += _SWING * self._cycles[0](self._world.elapsed)
            drive.humidity += _HUMIDITY_SWING * self._cycles[1](self._world.elapsed)

    def follow(self, dt: float) -> None:
        self.temperature += self._change(self.temperature, self.temperature_setpoint, self._world.room, dt)
        self.humidity += self._change(self.humidity, self.humidity_setpoint, _ROOM_HUMIDITY, dt)

    def _change(self, value: float, setpoint: float | None, room: float, dt: float) -> float:
        if self.door_open:
            goal, time_constant = room, _OPEN_DOOR_TIME
        elif setpoint is None or self.alarm:
            goal, time_constant = room, _DRIFTING_TIME
        else:
            goal, time_constant = setpoint, _REGULATING_TIME
        return (value - goal) * math.expm1(-dt / time_constant)
