"""Works through the queue, watches the rig between runs, and does what people ask."""

import asyncio
import math
import sqlite3
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial

from ...analysis.inputs.errors import InputError
from ...protocols.phase import State
from ..bench.apparatus import Apparatus
from ..config.plan import plan_run
from ..events.bus import Event
from ..events.controls import AcceptedCommand
from ..events.messages import Alarm, QueueItem
from ..records.command_log import CommandLog, LoggedCommand
from ..records.disk import in_thread, on_disk
from ..records.files import unused_name
from ..run.experiment import Experiment
from ..run.worker_client import WorkerClient
from ..safety.trip import Trip
from ..system.failures import Fault
from .items import Item
from .queue_controls import QueueControls, Rehearsal
from .queue_manager import PAUSED, STOPPED_BY, QueueManager
from .specimen_change import next_change, step_changer

_IDLE_INTERVAL = 1.0
_DISBELIEF_TIME = 60.0
_WAIT_FOR_INVERSION = 20.0


class Supervisor(QueueControls):
    def __init__(
        self,
        rig: Apparatus,
        queue_manager: QueueManager,
        worker: WorkerClient,
        commands: CommandLog,
        rehearsal: Rehearsal | None,
    ) -> None:
        super().__init__(rig.rig, queue_manager, rehearsal)
        self.stopped = asyncio.Event()
        self._rig = rig
        self._worker = worker
        self._commands = commands
        self._experiment: Experiment | None = None
        self._item: Item | None = None
        self._last_attempt = False
        self._early_stop: Callable[[], None] | None = None
        self._awaited: Item | None = None
        self._clock_times: dict[datetime, float] = {}

    def hear(self, event: Event) -> None:
        """A trip holds the queue from the moment it happens."""
        alarm, heater = event.body, self._rig.heater
        if not isinstance(alarm, Alarm):
            return
        if alarm.severity != "warning" and not self._queue.flag("held"):
            # The hold outlasts a critical alarm, whose words would then be untrue.
            reason = (alarm.severity == "critical" and heater.trip) or alarm
            self._queue_manager.set_flag("held", f"{reason.cause}: {reason.message}")
        self._queue.set_flag("doubt", heater.maybe_on and "yes")

    def repeat_early_stop(self) -> None:
        """A pause or an abort during start-up holds for the campaign that the command then brings."""
        if self._early_stop:
            self._early_stop()

    async def work(self, *, until_done: bool) -> None:
        """With `until_done`, return when the queue is empty or a trip holds it."""
        self._rest()
        while not self.stopped.is_set():
            item, held = self._queue.next(), self._queue.flag("held")
            if until_done and (item is None or held):
                return
            if held:
                await self._idle(State.FAULT, held)
            elif self._queue.flag("paused"):
                await self._idle(State.PAUSED)
            elif item is None:
                await self._idle(State.IDLE)
            else:
                await self._advance(item)

    async def _advance(self, item: Item) -> None:
        campaign, now = item.campaign, self._rig.clock.now()
        stop_by = self._on_clock(campaign.stop_by, math.inf)
        if now + _IDLE_INTERVAL >= stop_by:
            self._rig.publisher.warn(
                "stop_by", f"the rest of {campaign.policy.name} is cancelled: its stop_by has come"
            )
            self._queue_manager.drop_campaign(item, "the campaign's stop_by had come")
            return
        simulated, ask_first = self._rig.publisher.simulated, self._rig_file.file.confirm_specimen
        change = next_change(self._queue, item, simulated=simulated, ask_first=ask_first)
        start = None
        if campaign.start_at and now < self._on_clock(campaign.start_at, now):
            start = f"starts at {campaign.start_at.astimezone():%Y-%m-%d %H:%M %Z}"
        try:
            if change == "person":  # at once, since nobody may be there at the campaign's start
                await self._ask_for(item, start)
            elif start:
                await self._idle(State.IDLE, start, hurry=True)
            elif change is None:
                await self._attempt(item, stop_by)
            elif not await step_changer(self._rig, self._queue, change, item):
                self._rest()
        except (Fault, OSError, sqlite3.Error) as error:
            self._rig.heater.latch(Trip("disk_full", str(error)))

    def _on_clock(self, moment: datetime | None, otherwise: float) -> float:
        """A moment is read off the wall clock once, so that a later step of that clock disturbs nothing."""
        if moment is None:
            return otherwise
        return self._clock_times.setdefault(
            moment, self._rig.clock.now() + (moment - datetime.now(UTC)).total_seconds()
        )

    async def _idle(self, state: State, detail: str | None = None, *, hurry: bool = False) -> None:
        self._rig.publisher.enter(state, detail)
        sample = await self._rig.tick(_IDLE_INTERVAL, hurry=hurry)
        self._rig.publisher.tell(sample, detail or "")
        # Between runs people move sensors, so one that has jumped is soon believed again.
        if state is State.WAITING or sample.time % _DISBELIEF_TIME < _IDLE_INTERVAL:
            for probe in self._rig.instruments.probes:
                probe.restart()

    def _rest(self) -> None:
        self._rig.restart(_IDLE_INTERVAL)
        if camera := self._rig.sampler.camera:
            camera.set_rates(1 / _IDLE_INTERVAL, 0.0)

    async def _ask_for(self, item: Item, start: str | None) -> None:
        request = f"put the specimen {item.specimen} on the rig, then confirm"
        self._awaited = item
        try:
            await self._idle(State.WAITING, f"{request}; it {start}" if start else request)
        finally:
            self._awaited = None

    async def _attempt(self, item: Item, stop_by: float) -> None:
        out, stops = self._queue_manager.out, self._rig.heater.stops
        planning = partial(plan_run, item.settings, self._rig.rig, item.campaign.id, f"runs[{item.position}]")
        try:
            plan = await in_thread(planning)
            name = await on_disk(partial(unused_name, out, item.specimen), out)
            if self._rig.heater.stops != stops or self._queue.next() is not item:
                return  # a trip, a command or a signal came meanwhile
            if self._rehearsal:
                self._rehearsal.mount(plan)
        except InputError as error:  # the rig file has changed since the campaign was queued
            self._rig.publisher.warn("bad_run", str(error))
            return self._queue_manager.drop([item], str(error), "failed")
        self._queue.set_flag("mounted", item.specimen)
        self._queue.start(item, name)
        self._queue_manager.announce()
        self._item, self._experiment = item, Experiment(plan, self._rig, self._worker, out / name)
        for command in self._commands.touching(item.campaign.id, item.position):
            self._experiment.note(command)
        try:
            await self._queue.saved()  # nothing heats that the next daemon would not know of
            began = self._rig.clock.now()
            result = await self._experiment.run(item.campaign.id, item.position, stop_by)
        except (Fault, OSError, sqlite3.Error):
            self._queue_manager.take_back(item, name)
            raise
        else:
            if result.outcome == "completed":
                self._queue_manager.forecaster.learn(item, self._rig.clock.now() - began)
            self._queue_manager.settle(item, result, last=self._last_attempt)
        finally:
            self._item, self._experiment, self._last_attempt = None, None, False
            self._rig.publisher.end()
            self._rest()

    def record(self, command: AcceptedCommand, items: list[QueueItem]) -> None:
        """A command that names no items bears on the run that is under way, or else on the next."""
        named = {item.id for item in items}
        touched = [item for item in self._queue.current() if item.id in named] if named else []
        if not named and command.command != "cancel" and (item := self._item or self._queue.next()):
            touched = [item]
        touches: dict[str, list[int]] = {}
        for item in touched:
            touches.setdefault(item.campaign.id, []).append(item.position)
            if self._experiment and self._item and item.id == self._item.id:
                self._experiment.note(command)
        about = {"rig": self._rig_file.file.name, "run": self._rig.publisher.bus.run, "touches": touches}
        self._commands.add(LoggedCommand(**dict(command), **about, items=sorted(named)))

    def shut_down(self, signal: str) -> None:
        """The queue is kept for the next start. A second signal does not wait for the inversion."""
        self._rig.heater.stop()
        first = not self.stopped.is_set()
        self.stopped.set()
        if not (self._experiment and self._item):
            return
        experiment, item = self._experiment, self._item
        self._last_attempt |= experiment.measured
        asyncio.get_running_loop().call_later(_WAIT_FOR_INVERSION if first else 0, experiment.drop_inversion)
        if experiment.measuring:
            message = f"{signal} stopped the run of {item.specimen} before its data were complete"
            unless = "" if item.campaign.policy.restart_interrupted else "; it will not be repeated"
            self._rig.publisher.warn("interrupted", message + unless)
        experiment.stop("interrupted" if self.takes_work else "aborted", STOPPED_BY + signal)

    def pause(self) -> None:
        self._rig.heater.stop()
        if self._experiment and not self._experiment.measured and self._rig.heater.trip is None:
            self._experiment.stop("aborted", PAUSED)
        self._early_stop = self._early_stop or self.pause
        self._queue_manager.set_flag("paused", "yes")

    def resume(self) -> None:
        if not self._queue.flag("paused"):
            raise InputError(
                "the rig is not paused" + ("; acknowledge its trip" if self._queue.flag("held") else "")
            )
        self._early_stop = None
        self._queue_manager.set_flag("paused", None)

    def abort(self) -> None:
        self._rig.heater.stop()
        if self._experiment:
            self._experiment.stop("aborted", "aborted on request")
        self._early_stop = self.abort
        if unfinished := self._queue.unfinished():
            self._queue_manager.abort_campaign(unfinished[0])
        if self._queue.next() or self._submissions:
            self._queue_manager.set_flag("paused", "yes")

    def confirm(self, specimen: str | None = None) -> None:
        awaited = self._awaited or self._item
        if awaited and specimen is not None and specimen.strip() != awaited.specimen.strip():
            raise InputError(f"the rig expects the specimen {awaited.specimen!r}, not {specimen!r}")
        if self._awaited:
            self._queue.set_flag("mounted", self._awaited.specimen)
            self._queue.set_flag("confirmed", self._awaited.campaign.id)
        elif not (self._experiment and self._experiment.confirm()):
            raise InputError("the rig is not waiting for anything")

    def acknowledge(self) -> None:
        if not self._queue.flag("held"):
            raise InputError("there is no trip to acknowledge")
        if maybe_on := self._rig.heater.maybe_on:
            raise InputError(f"the heat is still not confirmed off ({maybe_on}); see to the rig first")
        self._rig.heater.reset()
        self._queue_manager.set_flag("held", None)
