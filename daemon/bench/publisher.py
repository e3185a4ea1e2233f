"""The one way out for what happens: it is stored first, and then published."""

import logging
import time
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from typing import Any

from ...drivers.samples import Reading
from ...protocols.bench import Bench
from ...protocols.phase import Sample, State
from ..events.bus import Bus
from ..events.controls import AcceptedCommand
from ..events.messages import Alarm, ChannelReading, Preview, Readings, StateChange
from ..records.format import RunEvent
from ..records.recorder import Entry, Recorder
from .probes import Batch

log = logging.getLogger(__name__)

_PREVIEW_PERIOD = 0.25
_FAST_READINGS_GAP = 0.02
_LEVELS = {"warning": logging.WARNING, "trip": logging.ERROR, "critical": logging.CRITICAL}


class Publisher:
    def __init__(self, bus: Bus, bench: Bench, *, fast: bool) -> None:
        """A `fast` run stores every tick, but publishes no more than a viewer could use."""
        self.bus = bus
        self.state = StateChange(state=State.IDLE)
        self.simulated = False
        self._units = bench.channels
        self._recorder: Recorder | None = None
        self._now: Callable[[], float | None] = lambda: None
        self._subject: dict[str, Any] = {}
        self._preview_at = self._readings_at = 0.0
        self._readings_gap = _FAST_READINGS_GAP if fast else 0.0

    def begin(self, run: str, recorder: Recorder, now: Callable[[], float], **subject: object) -> None:
        self.bus.run, self._recorder, self._now, self._subject = run, recorder, now, subject

    def stop_recording(self) -> None:
        self._recorder = None

    def end(self) -> None:
        self.bus.run, self._recorder, self._now, self._subject = None, None, lambda: None, {}

    def enter(self, state: State, detail: str | None = None, *, again: bool = False) -> None:
        """Only a change is told, unless it is wanted `again`."""
        change = StateChange(state=state, detail=detail, simulated=self.simulated, **self._subject)
        if change != self.state or again:
            self.state, self._readings_at = change, 0.0
            log.info("%s%s", state.value, f": {detail}" if detail else "")
            self._note("state", state.value, detail or "")
            self.bus.publish(change.model_copy(update={"elapsed": self._elapsed()}))

    def mark(self, name: str, at: float | None = None) -> None:
        self._note("mark", name, "", at)

    def note_command(self, command: AcceptedCommand) -> None:
        self._note("command", command.command, command.circumstances, utc=command.time)

    def alarm(self, alarm: Alarm) -> None:
        log.log(_LEVELS[alarm.severity], "%s: %s", alarm.cause, alarm.message)
        self._note(alarm.severity, alarm.cause, alarm.message)
        self.bus.publish(alarm)  # without waiting for the disk, which may be the cause

    def warn(self, cause: str, message: str) -> None:
        self.alarm(Alarm(severity="warning", cause=cause, message=message))

    def store(self, batch: Batch) -> None:
        if self._recorder:
            self._recorder.add(Entry(batch.readings, batch.frames))

    def tell(self, sample: Sample, status: str, setpoint: float | None = None) -> None:
        """Publish a tick, once its readings are stored."""
        extra = [] if setpoint is None else [("heater.setpoint", Reading(sample.time, setpoint))]
        publish = None
        if time.monotonic() >= self._readings_at:
            self._readings_at = time.monotonic() + self._readings_gap
            readings = {**sample.readings, **dict(extra)}
            publish = partial(self._publish, sample.time, self.state.state, status, readings)
        if self._recorder and (extra or publish):
            self._recorder.add(Entry(extra, then=publish))
        elif publish:
            publish()

    def show(self, preview: Callable[[], Preview | None]) -> None:
        if time.monotonic() >= self._preview_at and (picture := preview()):
            self._preview_at = time.monotonic() + _PREVIEW_PERIOD
            self.bus.publish(picture)

    def _publish(self, elapsed: float, state: State, status: str, readings: dict[str, Reading]) -> None:
        channels = {name: ChannelReading.of(reading, self._units[name]) for name, reading in readings.items()}
        self.bus.publish(Readings(elapsed=elapsed, state=state, status=status, channels=channels))

    def _elapsed(self) -> float | None:
        now = self._now()
        return None if now is None else max(0.0, now)

    def _note(
        self, kind: Any, name: str, message: str, at: float | None = None, utc: datetime | None = None
    ) -> None:
        if self._recorder:
            when = (self._elapsed() or 0.0) if at is None else at
            stamp = (utc or datetime.now(UTC)).isoformat(timespec="milliseconds")
            self._recorder.add(Entry(event=RunEvent(when, stamp, kind, name, message)))
