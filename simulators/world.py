"""The one physical world that all the simulated instruments are attached to."""

import math
import zlib
from collections import Counter
from typing import Literal

import numpy as np

from ..analysis.inputs.errors import InputError
from ..drivers.clock import Clock
from .faults import Kind, Schedule
from .imperfections import Cycle, Imperfection
from .plant import Drive, Plant
from .rig import Heating
from .setup import ROOM, Conditions, Setup

_SHORTED_SHARE = 0.25
_AIR_SWING, _AIR_PERIOD = 0.5, 1200.0
_WALLS_FOLLOW = 0.2


class Actor:
    """A part of the rig whose state changes with time."""

    def restart(self) -> None:
        """A new specimen has been mounted."""

    def act(self, dt: float) -> None:
        """Set the drive for the next `dt` seconds, which may be none."""

    def follow(self, dt: float) -> None:
        """The plant has advanced by `dt` seconds."""


class World:
    """It moves only when asked to `advance`, and then up to the clock's time."""

    def __init__(self, clock: Clock, heating: Heating | None) -> None:
        self.clock = clock
        self.heating = heating
        self.time = clock.now()
        self.conditions = Conditions()
        self.faults = Schedule()
        self.drive = Drive(ROOM)
        self.plant: Plant | None = None
        self.actors: list[Actor] = []
        self.peak_temperature = ROOM
        self._room = ROOM
        self._mounted_at = self.time
        self._air_cycle: Cycle | None = None
        self._mounts: Counter[str] = Counter()
        self._entropy = [0]
        self._generators: dict[str, np.random.Generator] = {}

    def mount(self, setup: Setup, faults: Schedule) -> None:
        self.advance()
        self.conditions, self.faults, self._room = setup.conditions, faults, setup.ambient
        # Repeats of a specimen get noise of their own, wherever they stand in a campaign.
        specimen = setup.specimen.id
        self._mounts[specimen] += 1
        self._entropy = [setup.conditions.seed, zlib.crc32(specimen.encode()), self._mounts[specimen]]
        self._generators.clear()
        self.plant, self.drive = None, setup.drive()
        self.drive.rating = self.heating.power if self.heating else None
        self._mounted_at, self._air_cycle = self.time, None
        if Imperfection.ROOM_AIR in self.drive.imperfections:
            self._air_cycle = Cycle(self.generator("room air"), _AIR_PERIOD)
        for actor in self.actors:
            actor.restart()
        self.act()
        self.plant = setup.build(self.drive)
        self.peak_temperature = self._watched_temperature()
        faults.begin(None, self.time)

    def advance(self) -> None:
        now = self.clock.now()
        while self.time < now:
            end = min(now, self.faults.next_change)
            steps = math.ceil((end - self.time) / (self.plant or Plant).max_step)
            dt = (end - self.time) / steps
            for _ in range(steps - 1):
                self._step(dt, self.time + dt)
            self._step(dt, end)
            if end == self.faults.next_change:
                self.faults.update(end)
                self.act()

    def act(self, dt: float = 0.0) -> None:
        """Bring the drive up to date with the instruments and the faults."""
        self.drive.ambient = self.room
        if self._air_cycle:
            self.drive.walls = self.drive.ambient - (1 - _WALLS_FOLLOW) * self._swing
        for actor in self.actors:
            actor.act(dt)

    def _step(self, dt: float, end: float) -> None:
        self.act(dt)
        if self.plant is not None:
            self.plant.step(dt)
        self.time = end
        for actor in self.actors:
            actor.follow(dt)
        self.peak_temperature = max(self.peak_temperature, self._watched_temperature())

    @property
    def room(self) -> float:
        """The air outside any chamber."""
        steps = sum(fault.step or 0.0 for fault in self.faults.active(Kind.AMBIENT_STEP))
        return self._room + steps + self._swing

    @property
    def _swing(self) -> float:
        return _AIR_SWING * self._air_cycle(self.elapsed) if self._air_cycle else 0.0

    @property
    def elapsed(self) -> float:
        """Since the specimen was mounted."""
        return self.time - self._mounted_at

    def temperature(self, channel: str) -> float:
        """The truth where that sensor sits."""
        kelvin = None if self.plant is None else self.plant.temperature(channel)
        return self.drive.ambient if kelvin is None else float(kelvin)

    def _watched_temperature(self) -> float:
        sensor = self.heating.sensor if self.heating else None
        return self.temperature(sensor.removesuffix(".max")) if sensor else self.drive.ambient

    def generator(self, purpose: str) -> np.random.Generator:
        """One stream for each purpose, so that the order of requests changes no number."""
        if purpose not in self._generators:
            self._generators[purpose] = np.random.default_rng([*self._entropy, zlib.crc32(purpose.encode())])
        return self._generators[purpose]

    def is_source(self, instrument: str) -> bool:
        return self.heating is not None and self.heating.source == instrument

    def heater_rating(self, key: Literal["resistance", "power"]) -> float:
        rating: float | None = getattr(self.heating, key)
        if rating is None:
            raise InputError(f"heater.{key}: the simulated heat source needs it; add this key")
        return float(rating)

    @property
    def heater_conductance(self) -> float:
        """As a multiple of the sound heater's."""
        if self.faults.active(Kind.BROKEN_HEATER):
            return 0.0
        return 1 / _SHORTED_SHARE if self.faults.active(Kind.SHORTED_HEATER) else 1.0
