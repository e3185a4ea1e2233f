"""Puts each tick through the checks, and latches the first trip."""

from collections.abc import Iterable, Mapping

from ...protocols.bench import Bench
from ...protocols.phase import Sample
from .checks import LostSensors, NoWarming, SourceAgrees, WarmingWhileOff, over_temperature
from .heater import Heater
from .settings import Limits


class Watch:
    """For one run, or for one pause between runs."""

    def __init__(self, heater: Heater, bench: Bench, limits: Limits) -> None:
        self._heater = heater
        self._bench = bench
        self._limits = limits
        self._source = SourceAgrees(heater, bench, limits)
        self._no_warming = NoWarming(bench.sensor, limits)
        self._warming = WarmingWhileOff(bench.sensor, limits)
        self._lost: LostSensors | None = None

    def depend_on(self, channels: Iterable[str], periods: Mapping[str, float]) -> None:
        self._lost = LostSensors(channels, self._bench.sensor, self._limits, periods)

    def stop_depending(self) -> None:
        """With the data complete and the heat off, a lost sensor does no harm."""
        self._lost = None

    def check(self, sample: Sample, now: float, interval: float) -> None:
        heating = self._heater.on_since is not None
        trips = (
            over_temperature(sample, self._bench),
            self._source.check(now, interval),
            self._lost.check(sample, heating, interval) if self._lost else None,
            self._no_warming.check(sample, heating),
            self._warming.check(sample, heating),
        )
        trip = next(filter(None, trips), None)
        if trip and (self._heater.trip is None or trip.cause == "on_unasked"):
            self._heater.latch(trip)
