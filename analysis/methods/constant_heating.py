"""What the methods share that switch on a constant heater under a specimen at rest."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ..fitting.unusable import UnusableError
from ..inputs.errors import InputError
from ..inputs.measurements import Measurements, Series
from ..inputs.settings import Delay, Duration, Power, Quantity, Settings, Temperature
from ..inputs.units import celsius
from ..method import FitOptions
from ..readers import Column, Table, TableData

Moment = Annotated[float, Quantity("s")]
FoilCapacity = Annotated[float, Quantity("J/m^2/K", ge=0, le=2e4)]

POWER = "heater.power"
LOGGED_POWER = "the power is the mean of the log, and std leaves its uncertainty out; state known.power"
SENSOR_OFFSET = 0.1
"""By how much a thermocouple usually reads wrong, rms."""
_AIR = ("ambient", "chamber.temperature")
_LEAST_BASELINE = 5
_MOST_READINGS = 3000
_LEAST_RISE = 5.0  # in standard deviations of one reading
_UNREST = 0.02
"""The share of the rise by which the specimen or the air may stray from the ambient."""


class HeatingKnown(Settings):
    ambient: Temperature | None = None
    """Without it, what the thermometers read before the heater is switched on."""
    power: Power | None = None
    """Of the whole foil. Without it, the mean of the logged power."""
    heater_on: Moment | None = None
    """On the log's time axis. Without it, where the logged power begins, or else 0 s."""
    heater_off: Moment | None = None
    """Later readings are left out. Without it, where the logged power ends."""
    sensor_offset: Annotated[float, Quantity("K")] = 0.0
    """By how much the contact thermometers read too high."""
    sensor_lag: Delay | None = None
    """The time constant of the contact thermometers."""
    foil_capacity: FoilCapacity | None = None
    """The whole foil's heat capacity over its area, with any paste."""


class HeatingOptions(FitOptions):
    baseline: Duration = 600.0
    """How much of the log before switch-on is used."""


class HeatingData(TableData):
    power: Column | None = None
    """The foil's power, which also shows when it was on."""
    ambient: Column | None = None
    """The air around the specimen."""

    def conditions(self, table: Table) -> dict[str, Series]:
        channels = {POWER: table.series(self.power, "W")} if self.power else {}
        return channels | ({"ambient": table.temperature(self.ambient)} if self.ambient else {})


@dataclass(frozen=True)
class Heating:
    """One spell of heating. `start`, `on` and `off` are on the log's time axis."""

    known: HeatingKnown
    data: Measurements
    start: float
    on: float
    off: float
    ideal: bool

    @classmethod
    def find(cls, known: HeatingKnown, options: HeatingOptions, data: Measurements) -> "Heating":
        on, off = _spell(data.channels[POWER].good()) if POWER in data.channels else (0.0, np.inf)
        on = on if known.heater_on is None else known.heater_on
        off = off if known.heater_off is None else known.heater_off
        return cls(known, data, on - options.baseline, on, off, options.assume_ideal)

    def series(self, channel: str) -> Series:
        """A channel's good readings, against the time since switch-on."""
        return self.cut(self.data.channels[channel])

    def cut(self, series: Series) -> Series:
        return _binned(series.good().between(self.start, self.off).shifted(self.on))

    def contact(self, channel: str) -> Series:
        """A contact thermometer's readings, less its offset, at the times that they stand for."""
        series = self.series(channel).shifted(self.known.sensor_lag or 0.0)
        return Series(series.time, series.values - self.known.sensor_offset)

    def air(self) -> Series | None:
        records = (self.series(name) for name in _AIR if name in self.data.channels)
        return next((air for air in records if len(air.time) >= _LEAST_BASELINE), None)

    def power(self, key: str) -> float:
        """`key` is the input to ask for where no power was stated or logged."""
        if self.known.power is not None:
            return self.known.power
        if POWER not in self.data.channels:
            raise InputError(f"{key}: this key is missing; add it, or name the log's column in data.power")
        watts = mean_while_on(self.series(POWER))
        if math.isnan(watts):
            raise UnusableError("the heater gave no power")
        return watts

    def ambient(self, sensors: dict[str, Series]) -> float:
        """Raises `UnusableError` unless each of the `sensors` shows a rise."""
        for name, series in sensors.items():
            if np.count_nonzero(series.time > 0) < _LEAST_BASELINE:
                raise UnusableError(f"too few data: {name} has no readings while the heater is on")
            if not rise_of(series) > _LEAST_RISE * noise_of(series):
                raise UnusableError(f"{name} does not warm; check the sensor and known.heater_on")
        if self.known.ambient is not None:
            return self.known.ambient
        resting = [_resting(series) for series in sensors.values() if has_baseline(series)]
        if not resting:
            raise InputError("known.ambient: the log has no readings before the heater is on; add this key")
        return float(np.mean(resting))

    def unrest(self, sensors: dict[str, Series]) -> str | None:
        """Why the specimen cannot be taken to have started from a steady ambient, if it cannot."""
        known, allowed = self.known, _UNREST * max(map(rise_of, sensors.values()))
        stated = math.hypot(*(getattr(value, "std", 0.0) for value in (known.ambient, known.sensor_offset)))
        stated = stated if self.ideal else math.hypot(stated, SENSOR_OFFSET)
        for name, series in sensors.items():
            if known.ambient is None or not has_baseline(series):
                continue
            if abs(_resting(series) - known.ambient) > allowed + 4 * (stated + noise_of(series)):
                return (
                    f"{name} began at {celsius(_resting(series))}, not at {celsius(known.ambient)}: "
                    "the specimen had not settled, or known.ambient or known.sensor_offset is wrong"
                )
        for air in (self.series(name) for name in _AIR if name in self.data.channels):
            if self.ideal and len(air.time) >= 8 * _LEAST_BASELINE:
                moved = np.ptp([part.mean() for part in np.array_split(air.values, 8)])
                if moved > allowed + 2 * noise_of(air):
                    return f"the air moved by {moved:.2g} K during the run; keep it steady, and run again"
        return None


def mean_while_on(series: Series) -> float:
    """Of a heater's power, voltage or current, from time zero. NaN if it was never on."""
    values = series.good().between(0).values
    heating = values[values > values.max(initial=0) / 2]
    return float(heating.mean()) if len(heating) else math.nan


def has_baseline(series: Series) -> bool:
    return int(np.count_nonzero(series.time < 0)) >= _LEAST_BASELINE


def rise_of(series: Series) -> float:
    """From the start to the last twentieth of the readings."""
    start = _resting(series) if has_baseline(series) else series.values[0]
    return float(np.median(series.values[-max(1, len(series.time) // 20) :]) - start)


def noise_of(series: Series) -> float:
    """Of one reading, from second differences, in which a smooth rise cancels."""
    return float(np.std(np.diff(series.values, 2)) / np.sqrt(6))


def _binned(series: Series) -> Series:
    """A long log as means over equal spans of time, none of which bridges a gap or the switch-on."""
    if len(series.time) <= _MOST_READINGS:
        return series
    width = series.interval * math.ceil(len(series.time) / _MOST_READINGS)
    _, starts, sizes = np.unique(np.floor(series.time / width), return_index=True, return_counts=True)
    return Series(*(np.add.reduceat(column, starts) / sizes for column in (series.time, series.values)))


def _resting(series: Series) -> float:
    return float(series.values[series.time < 0].mean())


def _spell(power: Series) -> tuple[float, float]:
    """When the last spell of power began and ended. A reading precedes any switching at its own time."""
    heating = power.values > power.values.max(initial=0) / 2
    if not heating.any():
        return 0.0, np.inf
    last = np.flatnonzero(heating)[-1]
    before = np.flatnonzero(~heating[:last]).max(initial=0)
    return float(power.time[before]), np.inf if heating[-1] else float(power.time[last])
