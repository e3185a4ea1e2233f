"""Random heaters under the safety monitor, with no wire in between, so that thousands can be tried."""

import math
import random
from collections import deque
from dataclasses import dataclass
from types import SimpleNamespace

from thermorig.daemon.config.safety import HeaterSettings, Limits
from thermorig.daemon.safety.monitor import Monitor
from thermorig.daemon.safety.sources import SourceStatus
from thermorig.drivers.samples import Reading
from thermorig.protocols.bench import Bench
from thermorig.protocols.phase import Sample
from thermorig.protocols.pid import Gains, PowerController

ROOM = 295.0


def sample(time, **values):
    """`power` is the heater's. A value may be a whole reading."""
    names = {"power": "heater.power", "hottest": "surface.max"}
    readings = {
        name: value if isinstance(value, Reading) else Reading(time, value) for name, value in values.items()
    }
    return Sample(time, {names.get(name, name): reading for name, reading in readings.items()})


def limits(**keys):
    return Limits(**{"max_temperature": "400 K", "max_power": 10, **keys})


def first(trips):
    """The place and the value of the first that is not None."""
    return next(((place, trip) for place, trip in enumerate(trips) if trip), None)


def replay(history, check, temperatures, power, interval=1.0):
    """The first trip of a check that judges by the history. The heat comes on after the first reading."""

    def trips():
        for tick, temperature in enumerate(temperatures):
            watts = power(tick) if callable(power) else power
            yield history.add(100 + tick * interval, temperature, watts if tick else 0.0) and check()

    return first(trips())


def bench(source="supply", limit=400.0, power=10.0, **keys):
    channels = dict.fromkeys(["heater", "other", "ambient", "surface.max"], "K") | {"heater.power": "W"}
    return Bench(
        channels=channels, source=source, sensor="heater", max_temperature=limit, max_power=power, **keys
    )


class Watched:
    """A monitor, and the least of a `Heater` that it needs."""

    def __init__(self, source="relay", power=10.0, limit=400.0, model=None, instrument=None, **keys):
        self.trip = self.sign = self.on_since = self.off_since = None
        self.obeyed_at = 0.0
        self.warnings, self.latched = [], []
        connection = SimpleNamespace(instrument=instrument)
        self.source = SimpleNamespace(name="source", status=None, connection=connection)
        self.monitor = Monitor(
            self,
            bench(source, limit, 2 * power if source != "supply" else power),
            HeaterSettings(
                source="source", sensor="heater", power=None if source == "supply" else power, model=model
            ),
            limits(max_temperature=f"{limit} K", max_power=power, **keys),
            {"surface.max": 350.0},
            lambda *warning: self.warnings.append(warning),
        )

    def latch(self, trip):
        self.latched.append(trip)
        self.trip, self.on_since = self.trip or trip, None

    def witness(self, sign):
        self.sign = sign

    def tick(self, time, power=None, status=None, interval=1.0, **values):
        """`power` has flowed since the last tick. None is off."""
        if power is None or self.trip:
            self.on_since, power = None, None
        else:
            self.on_since, self.obeyed_at = self.on_since or time - interval, time - interval
        self.source.status = status or SourceStatus(time, power is not None, power or 0.0)
        self.monitor.check(sample(time, power=power or 0.0, **values), time, interval)
        return self.trip


@dataclass
class RandomHeater:
    """A heater of one watt and the mass that it soaks, behind a dead time and a lagging, stepping sensor."""

    rng: random.Random

    def __post_init__(self):
        rng = self.rng
        self.interval = rng.choice([0.5, 1, 2, 4, 5, 10])
        self.time_constant = self.interval * 10 ** rng.uniform(0.7, 2.5)
        self.reach = 10 ** rng.uniform(0.8, 2.7)
        """The steady rise at full power."""
        self.radiating = rng.choice([0, 0, 0.5]) if self.reach > 100 else 0
        self.soaking, self.soak_time = rng.choice([0, 0.5, 2]), self.time_constant * rng.uniform(1, 10)
        self.lag = rng.choice([rng.uniform(2, 5), self.time_constant * rng.uniform(0.01, 0.15)])
        self.dead_time = self.time_constant * rng.choice([0, 0, rng.uniform(0, 0.15)])
        self.noise, self.step = rng.choice([0, 0.03, 0.1]), rng.choice([0.01, 0.1, 0.1, 0.25, 1])
        self.swing = rng.uniform(0, 2 * math.pi)
        self.time = self.rise = self._soaked = self._sensed = 0.0
        self._under_way = deque([0.0] * round(4 * self.dead_time / self.interval))

    @property
    def warming_time(self):
        """As its owner would set it: with twice the time that the first kelvin takes, and more."""
        first = self.time_constant * (1 + self.soaking) / self.reach
        return max(30.0, 3 * (self.dead_time + self.lag + self.interval + 2 * first))

    def advance(self, power):
        dt = self.interval / 4
        for _ in range(4):
            self.time += dt
            self._under_way.append(power)
            air = 0.5 * math.sin(self.time / 190 + self.swing) - 0.5 * math.sin(self.swing)
            share = (self.rise - air) / self.reach
            loss = self.reach * ((1 - self.radiating) * share + self.radiating * share**4)
            soak = self.soaking * (self.rise - self._soaked)
            self.rise += dt * (self.reach * self._under_way.popleft() - loss - soak) / self.time_constant
            self._soaked += dt * (self.rise - self._soaked) / self.soak_time
            self._sensed -= (self.rise - self._sensed) * math.expm1(-dt / self.lag)

    def read(self):
        return ROOM + self.step * round((self._sensed + self.rng.gauss(0, self.noise)) / self.step)

    def controller(self, setpoint):
        """From gentle to a little too lively."""
        delay, rng = self.dead_time + self.lag + self.interval / 2, self.rng
        response = max(delay * rng.uniform(2, 4), self.time_constant / rng.choice([2, 8, 30]))
        gains = Gains(
            kp=self.time_constant / self.reach / response, ti=self.time_constant * rng.uniform(0.2, 1)
        )
        return PowerController(gains, setpoint, 1.0)


def heat(seed, *, weld=False):
    """Constant power or PID for a random time, and then none. Returns any trip or sign of heat."""
    rng = random.Random(seed)
    heater = RandomHeater(rng)
    held, constant = heater.reach * rng.uniform(0.2, 0.85), rng.choice([None, None, 1.0, rng.uniform(0.5, 1)])
    limit = ROOM + (heater.reach * 1.1 + 5 if constant else max(1.3 * held, held + 10))
    rig, controller = (
        Watched(power=1.0, limit=limit, warming_time=heater.warming_time),
        heater.controller(ROOM + held),
    )
    duration, power = heater.time_constant * 10 ** rng.uniform(-1, 1.1) + 3 * heater.interval, None
    while not (rig.trip or rig.sign) and (heater.time < duration or rig.monitor.heat_unproven):
        heater.advance(1.0 if weld and power is None and heater.time >= duration else power or 0.0)
        reading = heater.read()
        rig.tick(heater.time, power, interval=heater.interval, heater=reading)
        power = (constant or controller.power(heater.time, reading)) if heater.time < duration else None
    return rig.trip or rig.sign
