"""Puts each tick through the checks, and latches the first trip."""

import math
from collections.abc import Callable, Iterable, Mapping

from ...drivers.roles import Thermometer
from ...protocols.bench import Bench
from ...protocols.phase import Sample
from ..config.safety import HeaterSettings, Limits
from .checks.answers_cycles import AnswersCycles
from .checks.answers_surplus import AnswersSurplus
from .checks.follows_model import FollowsModel
from .checks.furnace_regulates import FurnaceRegulates
from .checks.heat_stopped import UNPROVEN, HeatStopped
from .checks.heat_while_off import CurrentWhileOff, WarmingWhileOff
from .checks.heating_history import HeatingHistory
from .checks.lost_sensors import LostSensors
from .checks.no_warming import NoWarming
from .checks.over_temperature import OverTemperature
from .checks.power_creep import PowerCreep
from .checks.source_agrees import SourceAgrees
from .checks.stuck_sensor import StuckSensor
from .heater import Heater
from .trip import Trip

_FAN = 3.0  # times the loss in still air


class Monitor:
    def __init__(
        self,
        heater: Heater,
        bench: Bench,
        settings: HeaterSettings | None,
        limits: Limits,
        ceilings: Mapping[str, float],
        warn: Callable[[str, str], None],
    ) -> None:
        """`ceilings` holds the most that a camera's channel can show."""
        self._heater = heater
        self._bench = bench
        self._model = settings.model if settings else None
        self._full_power = (
            bench.max_power if bench.source == "supply" else settings and settings.power
        ) or 0.0
        self._limits = limits
        self._ceilings = ceilings
        self._warn = warn
        source = heater.source.connection.instrument
        own = bench.source == "furnace" and isinstance(source, Thermometer)
        self._furnace = FurnaceRegulates(source.channels[0], self._full_power, limits) if own else None
        self._current = CurrentWhileOff()
        self._warming = WarmingWhileOff(bench.sensor, limits)
        self._stopped = HeatStopped(bench, limits)
        self._driven_at = heater.obeyed_at
        self._sensor_doubted = False
        self.restart()

    @property
    def heat_unproven(self) -> bool:
        """Whether the temperature, or a supply's ammeter, has yet to show that the last heat has stopped."""
        heater, status = self._heater, self._heater.source.status
        return self._stopped.pending or self._driven_at != heater.obeyed_at or bool(status and status.flowing)

    def restart(self) -> None:
        """For a new run, or a pause between runs."""
        sensor, limits = self._bench.sensor, self._limits
        self._over_temperature = OverTemperature(self._bench, self._ceilings)
        self._source = SourceAgrees(self._heater, self._bench, limits)
        self._no_warming: NoWarming | AnswersSurplus = NoWarming(sensor, limits)
        self._lost: LostSensors | None = None
        self._warming.restart()
        self._heated = False
        self._forget_history()

    def _forget_history(self) -> None:
        sensor, limits = self._bench.sensor, self._limits
        history = self._history = HeatingHistory(limits.min_warming)
        self._stuck = StuckSensor(sensor, history, self._full_power, limits)
        self._creep = PowerCreep(sensor, history, limits)
        self._cycles = AnswersCycles(sensor, history, limits)
        self._follows = FollowsModel(sensor, history, self._model, limits) if self._model else None

    def depend_on(
        self, channels: Iterable[str], periods: Mapping[str, float], *, varied: bool = False
    ) -> None:
        """Under `varied` heat, the heater is also meant to cool, or to warm slowly."""
        self._lost = LostSensors(channels, self._bench.sensor, self._limits, periods)
        if varied:
            self._no_warming = AnswersSurplus(self._bench.sensor, self._full_power, self._limits)

    def note_accessories(self) -> None:
        """A relay or the chamber has been switched, so the heater may lose its heat at another rate."""
        if isinstance(self._no_warming, AnswersSurplus):
            self._no_warming.extra_loss = math.inf if self._bench.chamber else _FAN
            self._forget_history()

    def stop_depending(self) -> None:
        """With the data complete and the heat off, a lost sensor does no harm."""
        self._lost = None

    def check(self, sample: Sample, now: float, interval: float) -> None:
        heater, status = self._heater, self._heater.source.status
        heating = heater.on_since is not None
        sensor_trip = self._check_sensor(sample, heating)
        trips = (
            self._over_temperature.check(sample),
            self._source.check(now, interval),
            self._furnace.check(sample, status) if self._furnace and heating else None,
            self._lost.check(sample, heating, interval) if self._lost else None,
            sensor_trip,
        )
        if heater.trip is None and (trip := next(filter(None, trips), None)):
            heater.latch(trip)
        if self._bench.source == "none":  # whatever warms the specimen is not ours
            return
        # What follows must act even when a trip is latched already.
        resting = isinstance(self._no_warming, AnswersSurplus) and sample.value("heater.power") <= 0
        signs = (
            self._current.check(status, heating),
            self._warming.check(sample, now, heating and not resting),
            self._check_stopped(sample, now, heating),
        )
        heater.witness(next(filter(None, signs), None))
        if status and status.on and heater.off_since is not None and status.time > heater.off_since:
            heater.latch(Trip("on_unasked", f"{heater.source.name} is on, though it was turned off"))

    def _check_sensor(self, sample: Sample, heating: bool) -> Trip | None:
        """Whether the heater's sensor answers the power as it should."""
        trips = [self._no_warming.check(sample, heating)]
        power = sample.value("heater.power") if heating else 0.0
        reading = sample.readings[self._bench.sensor]
        # By the reading's own time: one that is late has not stuck.
        if reading.good and self._history.add(reading.time, reading.value, power):
            trips += self._stuck.check(), self._creep.check(), self._cycles.check()
            trips.append(self._follows.check(sample) if self._follows else None)
        trip = next(filter(None, trips), None)
        if heating:
            self._sensor_doubted = trip is not None
        return trip if heating else None

    def _check_stopped(self, sample: Sample, now: float, heating: bool) -> Trip | None:
        heater, stopped = self._heater, self._stopped
        # The heat may have come and gone between two ticks.
        if heating or self._driven_at != heater.obeyed_at:
            self._driven_at, self._heated = heater.obeyed_at, True
            stopped.note_heat(sample, now, self._history)
        elif not stopped.pending:
            if not self._heated:  # between two cycles it is not cold
                stopped.note_cold(sample)
        elif stopped.gives_up(sample, now, sensor_doubted=self._sensor_doubted):
            if heater.trip or self._bench.source == "supply":  # which has its ammeter to show for it
                self._warn(*UNPROVEN)
            else:
                heater.latch(UNPROVEN)
        return stopped.sign
