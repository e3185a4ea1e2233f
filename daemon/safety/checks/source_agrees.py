"""The source's own report against what it was told, and against the heater's resistance."""

from ....protocols.bench import Bench
from ...config.safety import Limits
from ..heater import Heater
from ..sources import SourceStatus
from ..trip import Trip, watts

_OVERPOWER = 1.25
_FAR_MORE, _NEGLIGIBLE = 1.5, 0.02


class SourceAgrees:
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
        if excess := self._excess(status):
            return excess
        trip = self._disagreement(status.on, status.voltage, status.current)
        # An output needs a moment to settle, so it takes two reports in a row.
        self._doubted_at = (self._doubted_at or status.time) if trip else None
        return trip if self._doubted_at != status.time else None

    def _excess(self, status: SourceStatus) -> Trip | None:
        """By the voltage, since a shorted heater is no fault of the supply."""
        resistance = self._bench.resistance
        if status.voltage is None or status.asked is None or resistance is None:
            return None
        given, asked = status.voltage**2 / resistance, status.asked**2 / resistance
        if given <= _FAR_MORE * asked + _NEGLIGIBLE * self._bench.max_power:
            return None
        name = self._heater.source.name
        return Trip("over_power", f"{name} gives {status.voltage:.2f} V, but {status.asked:.2f} V was asked")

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
                f"the heater takes {watts(voltage * current)}; the limit is {bench.max_power:g} W",
            )
        return None
