"""Thermocouples and pyrometers."""

import math

from ...analysis.imaging.radiometry import band_radiance, band_temperature
from ...analysis.inputs.units import ZERO_CELSIUS
from ..faults import Kind
from ..imperfections import Imperfection
from ..world import Actor, World

_LAG_IN_AIR = 10.0
_RUNAWAY_RATE, _RUNAWAY_END = 10.0, 400.0
_FLOATING_SPREAD = 40.0
_PYROMETER_BAND = (8e-6, 14e-6)


class Noise:
    """Normal noise that keeps its value while time stands still."""

    def __init__(self, world: World, channel: str) -> None:
        self._world, self._channel = world, channel
        self._occasion: object = None
        self._value = 0.0

    def __call__(self, std: float) -> float:
        generator = self._world.generator(self._channel)
        if self._occasion != (occasion := (self._world.time, generator)):
            self._occasion, self._value = occasion, generator.standard_normal()
        return std * self._value


class Thermocouple(Actor):
    """A contact sensor, with lag and noise. It reads in °C."""

    def __init__(self, world: World, channel: str) -> None:
        self._world, self.channel = world, channel
        self._noise = Noise(world, channel)
        self._touched = 0.0
        self.restart()
        world.actors.append(self)

    def restart(self) -> None:
        conditions, imperfections = self._world.conditions, self._world.drive.imperfections
        self._behind: float | None = None
        self._runaway = 0.0
        self._lag, self._offset, self._pull = conditions.sensor_lag, 0.0, 0.0
        if Imperfection.THERMOCOUPLES in imperfections:
            random = imperfections.of_rig(f"thermocouple {self.channel}")
            lag, self._offset, self._pull = (
                random.uniform(2, 5),
                random.normal(0, 0.1),
                random.uniform(0.002, 0.012),
            )
            self._lag = self._lag if "sensor_lag" in conditions.model_fields_set else lag

    def _junction(self) -> float:
        """Its wires pull it from the temperature of its place towards the air's."""
        world, kelvin = self._world, self._world.temperature(self.channel)
        if world.plant and self.channel in world.plant.embedded:
            return kelvin
        return kelvin - self._pull * (kelvin - world.drive.ambient)

    def act(self, dt: float) -> None:
        if self._behind is None and dt:
            self._touched, self._behind = self._junction(), 0.0

    def follow(self, dt: float) -> None:
        world = self._world
        runs_away = self._suffers(Kind.RUNAWAY_THERMOCOUPLE)
        self._runaway = min(self._runaway + _RUNAWAY_RATE * dt, _RUNAWAY_END) if runs_away else 0.0
        if self._suffers(Kind.FROZEN_THERMOCOUPLE):
            return
        if self._suffers(Kind.DETACHED_THERMOCOUPLE):
            touched, lag = world.drive.ambient, _LAG_IN_AIR
        elif self._suffers(Kind.HALF_DETACHED_THERMOCOUPLE):
            touched, lag = (world.drive.ambient + self._junction()) / 2, _LAG_IN_AIR
        else:
            touched, lag = self._junction(), self._lag
        behind = 0.0
        if lag:
            # Exact for a temperature that changes steadily within the step.
            trail = (touched - self._touched) / dt * lag
            behind = (self._behind or 0.0) * math.exp(-dt / lag) - trail * math.expm1(-dt / lag)
        self._touched, self._behind = touched, behind

    def _suffers(self, kind: Kind) -> bool:
        return bool(self._world.faults.active(kind, self.channel))

    def read(self) -> float | None:
        """None while its circuit is open."""
        if self._suffers(Kind.OPEN_THERMOCOUPLE):
            return None
        kelvin = self._junction() if self._behind is None else self._touched - self._behind
        error = self._offset + self._runaway + self._noise(self._world.conditions.sensor_noise)
        return kelvin + error - ZERO_CELSIUS

    def read_unchecked(self) -> float:
        """As an input with no open-circuit check reads it: an open one floats among plausible values."""
        reading = self.read()
        if reading is None:
            return self._world.drive.ambient + self._noise(_FLOATING_SPREAD) - ZERO_CELSIUS
        return reading


class Pyrometer:
    """It takes the surroundings that a surface mirrors to be at the temperature of its own head."""

    def __init__(self, world: World, channel: str, emissivity: float) -> None:
        self._world, self._channel = world, channel
        self._noise = Noise(world, channel)
        self.emissivity = emissivity
        """Its setting, which need not be the surface's."""

    @property
    def head(self) -> float:
        return self._world.drive.ambient - ZERO_CELSIUS

    def read(self) -> float:
        """In °C."""
        world = self._world
        actual = 1.0 if world.plant is None else world.plant.emissivity(self._channel)
        gain, drift = self._errors()
        surface, air = band_radiance([world.temperature(self._channel), world.drive.ambient], _PYROMETER_BAND)
        shown = band_temperature(
            max(air + (surface - air) * gain * actual / self.emissivity, 1e-2), _PYROMETER_BAND
        )
        return float(shown) + drift + self._noise(world.conditions.sensor_noise) - ZERO_CELSIUS

    def _errors(self) -> tuple[float, float]:
        """Its gain, and how far its zero has drifted."""
        imperfections = self._world.drive.imperfections
        if Imperfection.PYROMETER not in imperfections:
            return 1.0, 0.0
        gain, zero, hourly = imperfections.of_rig(f"pyrometer {self._channel}").normal(0, [0.01, 0.2, 0.03])
        return 1 + gain, zero + hourly * self._world.elapsed / 3600


def in_unit(celsius: float, unit: str) -> float:
    """A reading in the unit whose name ends in C, F or K."""
    return {"C": celsius, "F": celsius * 1.8 + 32, "K": celsius + ZERO_CELSIUS}[unit[-1]]
