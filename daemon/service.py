"""Puts the daemon together, safest thing first, and takes it apart in the opposite order."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ..analysis.inputs.errors import located
from ..drivers.clock import Clock
from ..protocols.phase import State
from .bench.apparatus import Apparatus
from .config.alerts import AlertUrls
from .config.rig import Rig
from .events.bus import Bus
from .events.controls import Controls
from .events.links import LinkProblems
from .events.messages import Alarm
from .records.command_log import CommandLog
from .records.disk import LONG_PATIENCE, PATIENCE, on_disk
from .remote.alerts.serving import serve_alerts
from .remote.mqtt.broker import choose_broker
from .remote.serving import serve_remote
from .remote.web.equipment import equipment_of
from .run.worker_client import WorkerClient
from .safety.lock import RigBusy, address_key, claim
from .scheduler.active_alarms import AlarmList
from .scheduler.queue import Queue
from .scheduler.queue_controls import Rehearsal
from .scheduler.queue_manager import QueueManager, disk_failed
from .scheduler.recovery import left_unsafe, settle_interrupted, take_over
from .scheduler.supervisor import Supervisor
from .system.failures import Fault
from .system.signals import on_stop_signal

log = logging.getLogger(__name__)

LOG_FILE = "thermorig.log"
_WAIT_FOR_REPORTS = 15.0


@dataclass(frozen=True)
class Setting:
    """Where and how the daemon runs."""

    rig: Rig
    out: Path
    clock: Clock
    bus: Bus
    queue: Path
    mqtt: str | None = None
    page: bool = False
    rehearsal: Rehearsal | None = None
    alerts: AlertUrls | None = None


@dataclass(frozen=True)
class Daemon:
    supervisor: Supervisor
    queue_manager: QueueManager
    apparatus: Apparatus
    worker: WorkerClient


@contextlib.contextmanager
def exclusive(rig: Rig, keys: Iterable[str]) -> Iterator[None]:
    try:
        with claim(keys):
            yield
    except RigBusy as busy:
        raise Fault(
            f"another thermorig is already using the rig {rig.file.name} ({busy}); stop it first"
        ) from None


def instrument_keys(rig: Rig) -> list[str]:
    return [address_key(wiring.options.address) for wiring in rig.sources]


@contextlib.asynccontextmanager
async def running(setting: Setting) -> AsyncIterator[Daemon]:
    """On entry the rig is safe and connected. On exit it is safe again, or its guard goes on trying."""
    rig, rehearsal = setting.rig, setting.rehearsal is not None
    with located(rig.path):
        choose_broker(rig.file.mqtt, None, rig.path.parent)
    choose_broker(rig.file.mqtt, setting.mqtt, rig.path.parent)
    async with contextlib.AsyncExitStack() as stack:
        stack.enter_context(exclusive(rig, instrument_keys(rig)))
        early_signals: list[str] = []
        stack.enter_context(on_stop_signal(early_signals.append))
        # The queue and MQTT come after the rig is safe, and stay until it is safe again, for any last alarm.
        rest = await stack.enter_async_context(contextlib.AsyncExitStack())
        apparatus = Apparatus(rig, setting.clock, setting.bus, setting.out / LOG_FILE, rehearsal=rehearsal)
        stack.push_async_callback(apparatus.close)
        await apparatus.make_safe(suspect=False)

        daemon = await _open_queue(setting, apparatus, rest)
        supervisor, queue_manager, queue = daemon.supervisor, daemon.queue_manager, daemon.queue_manager.queue
        inherited = take_over(queue, rehearsal=rehearsal)
        rest.push_async_callback(queue_manager.close)
        rest.enter_context(on_stop_signal(supervisor.shut_down))
        if left_unsafe(queue):
            await apparatus.make_safe(suspect=True)
        queue.set_flag("doubt", apparatus.heater.maybe_on and "yes")
        problems = LinkProblems(setting.bus)
        if setting.alerts:
            alerts = rig.file.name, rig.file.alerts, setting.alerts, setting.bus, apparatus.heater, problems
            await rest.enter_async_context(serve_alerts(*alerts))
        await _open_to_the_outside(setting, supervisor, problems, rest)
        _announce_start(daemon, inherited, rest)
        for signal in early_signals:
            supervisor.shut_down(signal)

        await _unless_stopped(supervisor, apparatus.connect)
        apparatus.publisher.enter(State.IDLE, again=True)
        recovery = partial(settle_interrupted, queue_manager, apparatus.publisher, daemon.worker)
        await _unless_stopped(supervisor, lambda: apparatus.watch_during(recovery()))
        yield daemon
        held = queue.flag("held")
        apparatus.publisher.enter(State.FAULT if held else State.IDLE, held)
        await _unless_stopped(supervisor, partial(_finish_reports, daemon), grace=_WAIT_FOR_REPORTS)


async def _open_queue(setting: Setting, apparatus: Apparatus, stack: contextlib.AsyncExitStack) -> Daemon:
    rig, out = setting.rig, setting.out
    await on_disk(partial(out.mkdir, parents=True, exist_ok=True), out)
    stack.enter_context(exclusive(rig, [str(await on_disk(setting.queue.resolve, out))]))
    queue = await on_disk(partial(Queue, setting.queue), out, LONG_PATIENCE)
    stack.callback(queue.close)
    worker = WorkerClient(out / LOG_FILE, rig.file.analysis.timeout)
    stack.push_async_callback(worker.close)
    queue_manager = QueueManager(queue, out, rig.file.name, apparatus.publisher, worker)
    unfinished = {item.campaign.id for item in queue.unfinished()}
    commands = await on_disk(partial(CommandLog, out, unfinished), out, LONG_PATIENCE)
    stack.push_async_callback(commands.close)
    supervisor = Supervisor(apparatus, queue_manager, worker, commands, setting.rehearsal)
    stack.enter_context(setting.bus.listening(supervisor.hear))
    return Daemon(supervisor, queue_manager, apparatus, worker)


async def _open_to_the_outside(
    setting: Setting, controls: Controls, problems: LinkProblems, stack: contextlib.AsyncExitStack
) -> None:
    rig = setting.rig
    remote = serve_remote(
        rig.file.name,
        setting.bus,
        controls,
        rig.file.mqtt,
        rig.file.web if setting.page else None,
        url=setting.mqtt,
        folder=rig.path.parent,
        out=setting.out,
        unsent=setting.queue.with_suffix(".unsent"),
        equipment=equipment_of(rig),
        channels=rig.bench.channels,
        problems=problems,
    )
    addresses = await stack.enter_async_context(remote)
    log.info("MQTT: %s, under thermorig/%s/", addresses.broker, rig.file.name)
    if addresses.page:
        log.info("Page: %s", addresses.page)


def _announce_start(daemon: Daemon, inherited: Alarm | None, stack: contextlib.AsyncExitStack) -> None:
    """Tell what was found before anybody could listen."""
    publisher, heater = daemon.apparatus.publisher, daemon.apparatus.heater
    alarms = AlarmList(publisher.bus)
    stack.enter_context(publisher.bus.listening(alarms.hear))
    if inherited:
        publisher.alarm(inherited)
    if heater.maybe_on:
        heater.raise_critical_alarm()
    elif heater.trip:
        publisher.alarm(Alarm(severity="trip", cause=heater.trip.cause, message=heater.trip.message))
    daemon.queue_manager.announce()
    alarms.announce()


async def _finish_reports(daemon: Daemon) -> None:
    await daemon.queue_manager.manifests_saved()
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(
            PATIENCE if disk_failed(daemon.queue_manager.queue.flag("held")) else None
        ):
            await daemon.worker.finish()


async def _unless_stopped(
    supervisor: Supervisor, step: Callable[[], Awaitable[None]], grace: float = 0.0
) -> None:
    """Await a step, but for no more than `grace` seconds after a signal."""
    task, stop = asyncio.ensure_future(step()), asyncio.create_task(supervisor.stopped.wait())
    try:
        await asyncio.wait([task, stop], return_when=asyncio.FIRST_COMPLETED)
        await asyncio.wait([task], timeout=grace)
    finally:
        task.cancel()
        stop.cancel()
        await asyncio.wait([task, stop])
    if not task.cancelled():
        task.result()
