"""Puts each tick through the checks, and latches the first trip."""

from collections.abc import Iterable, Mapping

from ...protocols.bench import Bench
from ...protocols.phase import Sample
from ..config.safety import Limits
from .checks import LostSensors, NoWarming, SourceAgrees, over_temperature
from .heat_while_off import CurrentWhileOff, WarmingWhileOff
from .heater import Heater
from .trip import Trip


class Monitor:
    def __init__(self, heater: Heater, bench: Bench, limits: Limits) -> None:
        self._heater = heater
        self._bench = bench
        self._limits = limits
        self._current = CurrentWhileOff()
        self._warming = WarmingWhileOff(bench.sensor, limits)
        self.restart()

    def restart(self) -> None:
        """For a new run, or a pause between runs."""
        self._source = SourceAgrees(self._heater, self._bench, self._limits)
        self._no_warming = NoWarming(self._bench.sensor, self._limits)
        self._lost: LostSensors | None = None
        self._warming.restart()

    def depend_on(self, channels: Iterable[str], periods: Mapping[str, float]) -> None:
        self._lost = LostSensors(channels, self._bench.sensor, self._limits, periods)

    def stop_depending(self) -> None:
        """With the data complete and the heat off, a lost sensor does no harm."""
        self._lost = None

    def check(self, sample: Sample, now: float, interval: float) -> None:
        heater = self._heater
        heating = heater.on_since is not None
        trips = (
            over_temperature(sample, self._bench),
            self._source.check(now, interval),
            self._lost.check(sample, heating, interval) if self._lost else None,
            self._no_warming.check(sample, heating),
        )
        if heater.trip is None and (trip := next(filter(None, trips), None)):
            heater.latch(trip)
        # What follows must act even when a trip is latched already.
        status, off_since = heater.source.status, heater.off_since
        signs = self._current.check(status, heating), self._warming.check(sample, now, heating)
        heater.witness(next(filter(None, signs), None))
        if status and status.on and off_since is not None and status.time > off_since:
            heater.latch(Trip("on_unasked", f"{heater.source.name} is on, though it was turned off"))
