"""What each tick is checked for. A check returns the trip that it finds."""

import math
from collections.abc import Iterable, Mapping

from ...analysis.inputs.units import celsius
from ...drivers.samples import Quality
from ...protocols.bench import Bench
from ...protocols.phase import Sample
from ..config.safety import Limits
from .heater import Heater
from .trip import Trip

_OVERPOWER = 1.25
_BROKEN = {
    Quality.OPEN: ("sensor_open", "is open or reads no number"),
    Quality.JUMP: ("sensor_jump", "jumped implausibly; it may be broken or loose"),
    Quality.OUT_OF_RANGE: ("sensor_out_of_range", "is out of its range"),
}


def over_temperature(sample: Sample, bench: Bench) -> Trip | None:
    for name, reading in sample.readings.items():
        believed = reading.quality in (Quality.GOOD, Quality.OUT_OF_RANGE) and bench.channels[name] == "K"
        if believed and reading.value >= bench.max_temperature:
            limit = celsius(bench.max_temperature)
            return Trip("over_temperature", f"{name} reads {celsius(reading.value)}; the limit is {limit}")
    return None


class LostSensors:
    """The heater's sensor may hardly be missed while it heats. Any other may leave a gap."""

    def __init__(
        self, channels: Iterable[str], sensor: str, limits: Limits, periods: Mapping[str, float]
    ) -> None:
        self._last_good = dict.fromkeys([sensor, *channels], 0.0)
        self._sensor = sensor
        self._limits = limits
        self._periods = periods

    def check(self, sample: Sample, heating: bool, interval: float) -> Trip | None:
        for name, last_good in self._last_good.items():
            reading = sample.readings[name]
            if reading.good:
                last_good = self._last_good[name] = reading.time
            controlling = heating and name == self._sensor
            lost_for = sample.time - last_good
            allowed = self._limits.stale_after if controlling else self._limits.max_gap
            overdue = lost_for > allowed + max(interval, self._periods.get(name, 0.0))
            if reading.quality in _BROKEN and (controlling or overdue):
                cause, words = _BROKEN[reading.quality]
                return Trip(cause, f"the sensor {name} {words}")
            if overdue:
                return Trip(
                    "sensor_stale", f"the sensor {name} has given no good reading for {lost_for:.0f} s"
                )
        return None


class NoWarming:
    """A sensor that has fallen off stays cold, or cools, while power goes in."""

    def __init__(self, sensor: str, limits: Limits) -> None:
        self._sensor = sensor
        self._limits = limits
        self._start: float | None = None
        self._time = self._heated_for = 0.0
        self._peak = self._power_at_peak = 0.0

    def check(self, sample: Sample, heating: bool) -> Trip | None:
        value, power = sample.value(self._sensor), sample.value("heater.power") if heating else 0.0
        if math.isnan(value) or math.isnan(power):
            return None
        step, self._time = sample.time - self._time, sample.time
        if self._start is None or not (self._heated_for or heating):
            self._start = value
        self._heated_for += step if power > 0 else 0.0
        if value >= self._peak or power < 0.9 * self._power_at_peak or power <= 0:
            self._peak, self._power_at_peak = value, power
        limits, fall = self._limits, self._peak - value
        if fall > min(limits.max_drift, max(2 * limits.min_warming, (self._peak - self._start) / 4)):
            return self._trip(f"has fallen by {fall:.1f} K", power)
        if power > 0 and self._heated_for > limits.warming_time and value < self._start + limits.min_warming:
            return self._trip(f"has not warmed in {self._heated_for:.0f} s", power)
        return None

    def _trip(self, words: str, power: float) -> Trip:
        return Trip("no_warming", f"{self._sensor} {words} with {power:.3g} W going in; has it come off?")


class SourceAgrees:
    """The source's own report against what it was told, and against the heater's resistance."""

    def __init__(self, heater: Heater, bench: Bench, limits: Limits) -> None:
        self._heater = heater
        self._bench = bench
        self._limits = limits
        self._doubted_at: float | None = None

    def check(self, now: float, interval: float) -> Trip | None:
        heater, status, name = self._heater, self._heater.source.status, self._heater.source.name
        if heater.on_since is None:
            return None
        heard_at = max(heater.on_since, status.time if status else heater.on_since)
        if (silence := now - min(heard_at, heater.obeyed_at)) > self._limits.stale_after + interval:
            return Trip("source_lost", f"{name} has not answered or obeyed for {silence:.0f} s")
        if status is None or status.time <= heater.on_since:
            return None
        if status.trip:
            return Trip("supply_trip", f"{name} has tripped: {status.trip}")
        trip = self._disagreement(status.on, status.voltage, status.current)
        # An output needs a moment to settle, so it takes two reports in a row.
        self._doubted_at = (self._doubted_at or status.time) if trip else None
        return trip if self._doubted_at != status.time else None

    def _disagreement(self, on: bool, voltage: float | None, current: float | None) -> Trip | None:
        bench = self._bench
        if not on and bench.source != "furnace":
            return Trip("supply_trip", f"{self._heater.source.name} has turned off by itself")
        if voltage is None or current is None or bench.resistance is None:
            return None
        expected, slack = voltage / bench.resistance, 2 * (bench.current_step or 0.0)
        if abs(current - expected) > self._limits.resistance_tolerance * expected + slack:
            measured = f"{current:.2f} A flows at {voltage:.2f} V"
            return Trip(
                "current_mismatch", f"{measured}, but {bench.resistance:g} Ω would draw {expected:.2f} A"
            )
        if voltage * (current - slack) > _OVERPOWER * bench.max_power:
            return Trip(
                "over_power",
                f"the heater takes {voltage * current:.3g} W; the limit is {bench.max_power:g} W",
            )
        return None
