"""The ticks of the control loop. No instrument, slow or silent, moves the schedule."""

import asyncio
import math
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...analysis.result import Timing
from ...drivers.clock import Clock
from ...drivers.errors import InstrumentError
from ...drivers.samples import Quality, Reading
from ...protocols.phase import Sample
from .camera_probe import CameraProbe
from .probes import Batch, Probe

_HANDOVER_PERIOD = 0.25
_FRAMES_AT_ONCE = 30  # in lock-step; the camera's queue holds more
_LONGEST_WAIT = 0.5
_AWAKE_TIME = 0.005


@dataclass
class _Line:
    probe: Probe
    task: asyncio.Task[None] | None = None
    error: str | None = None
    lost_at: float = 0.0
    retry_at: float = -math.inf


class Sampler:
    """Gives `store` every reading once, and the loop the latest of each. Times count from `origin`."""

    def __init__(
        self, probes: Sequence[Probe], clock: Clock, stale_after: float, store: Callable[[Batch], None]
    ) -> None:
        self.camera = next((probe for probe in probes if isinstance(probe, CameraProbe)), None)
        self._lines = [_Line(probe) for probe in probes]
        self._clock = clock
        self._stale_after = stale_after
        self._store = store
        self.restart(1.0)

    def restart(self, interval: float) -> None:
        """Count time from the next tick, which falls on a multiple of `interval`, as the frames do."""
        self.origin = (math.floor(self._clock.now() / interval + 1e-9) + 1) * interval
        self._deadline: float | None = None
        self._fresh = Batch()
        self._latest: dict[str, Reading] = {}
        self._lateness = array("f")
        self._missed_ticks = self._dropped_frames = 0
        for line in self._lines:
            line.probe.restart()
            line.lost_at = line.retry_at = self._clock.now()

    def now(self) -> float:
        return self._clock.now() - self.origin

    def troubles(self) -> dict[str, str]:
        """What is wrong now, by instrument."""
        found = {line.probe.name: line.error or line.probe.complaint for line in self._lines}
        return {name: trouble for name, trouble in found.items() if trouble}

    def periods(self) -> dict[str, float]:
        return {channel: line.probe.period for line in self._lines for channel in line.probe.channels}

    def timing(self) -> Timing:
        lateness = np.array(self._lateness or [0.0])
        return Timing(
            lateness_p99=float(np.percentile(lateness, 99)),
            lateness_max=float(lateness.max()),
            missed_ticks=self._missed_ticks,
            dropped_frames=self._dropped_frames,
        )

    def troubled_channels(self) -> set[str]:
        return {name for line in self._lines if line.error for name in line.probe.channels}

    def next_deadline(self, interval: float) -> float:
        return self.origin if self._deadline is None else self._deadline + interval

    async def tick(self, interval: float, *, hurry: bool = True) -> Sample:
        deadline = self.next_deadline(interval)
        missed = max(0, math.floor((self._clock.now() - deadline) / interval))
        self._missed_ticks += missed
        self._deadline = deadline = deadline + missed * interval
        await self.wait_until(deadline, interval, hurry)
        self._lateness.append(max(0.0, self._clock.now() - deadline))
        await self._poll(self._lines, min(interval / 2, _LONGEST_WAIT))
        self._mark_silence(interval)
        self._hand_over()
        return Sample(deadline - self.origin, dict(self._latest))

    async def settle(self) -> None:
        """Store every reading that has been taken so far, however slow its instrument."""
        await self._poll([], None)
        await self._poll(self._camera_lines(), None)
        self._hand_over()

    async def close(self) -> None:
        tasks = [line.task for line in self._lines if line.task]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    def _camera_lines(self) -> list[_Line]:
        return [line for line in self._lines if line.probe is self.camera]

    async def wait_until(self, deadline: float, interval: float, hurry: bool) -> None:
        """Frames and late answers are stored between ticks too, so that a crash loses little."""
        step = _HANDOVER_PERIOD
        if self._clock.lock_step:
            step = _FRAMES_AT_ONCE / self.camera.connection.instrument.frame_rate if self.camera else math.inf
        while deadline - self._clock.now() > 1.5 * step:
            await self._clock.sleep_until(self._clock.now() + step, hurry=hurry)
            await self._poll(self._camera_lines(), step / 4)
            self._hand_over()
        if not self._clock.lock_step:
            # The system wakes a sleeper late, so the last moment is spent awake.
            await self._clock.sleep_until(deadline - min(_AWAKE_TIME, interval / 20))
            while self._clock.now() < deadline:
                await asyncio.sleep(0)
            return
        await self._clock.sleep_until(deadline, hurry=hurry)

    async def _poll(self, lines: list[_Line], patience: float | None) -> None:
        """With no `patience`, wait for every answer, those to earlier questions too."""
        if self._clock.lock_step:
            # No time passes meanwhile, and threads that take turns do not fight over the interpreter.
            for line in lines:
                await self._ask(line)
            return
        started = []
        for line in lines:
            if line.task is None:
                line.task = asyncio.create_task(self._ask(line))
                started.append(line.task)
        if patience is None:
            started, patience = [line.task for line in self._lines if line.task], None
        if started:
            await asyncio.wait(started, timeout=patience)

    async def _ask(self, line: _Line) -> None:
        asked_at = self._clock.now()
        try:
            if asked_at >= line.retry_at or line.probe.connection.connected:
                self._take(await line.probe.connection.call(line.probe.poll))
                line.error = None
        except InstrumentError as error:
            line.lost_at = line.lost_at if line.error else asked_at
            line.error = str(error)
            if self._clock.lock_step:
                # Each try waits out a real timeout, which a fast run cannot afford at every tick.
                line.retry_at = asked_at + (asked_at - line.lost_at) / 4
        finally:
            line.task = None
        if line.error:
            self._take(
                Batch([(name, Reading(asked_at, quality=Quality.MISSING)) for name in line.probe.channels])
            )

    def _take(self, batch: Batch) -> None:
        origin = self.origin
        for name, reading in batch.readings:
            if reading.time >= origin:
                self._note(name, Reading(reading.time - origin, reading.value, reading.quality))
        self._fresh.frames += [replace(f, time=f.time - origin) for f in batch.frames if f.time >= origin]
        self._dropped_frames += batch.dropped_frames if self.now() > 0 else 0

    def _note(self, name: str, reading: Reading) -> None:
        self._latest[name] = reading
        self._fresh.readings.append((name, reading))

    def _mark_silence(self, interval: float) -> None:
        now = self.now()
        for line in self._lines:
            for name in line.probe.channels:
                last = self._latest.get(name)
                if last is None:
                    self._latest[name] = Reading(now, quality=Quality.MISSING)
                elif now - last.time > self._stale_after + max(interval, line.probe.period):
                    self._note(name, Reading(now, quality=Quality.MISSING))

    def _hand_over(self) -> None:
        batch, self._fresh = self._fresh, Batch()
        if batch.readings or batch.frames:
            self._store(batch)
