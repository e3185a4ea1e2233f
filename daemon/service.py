"""Puts the daemon together, safest thing first, and takes it apart in the opposite order."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ..analysis.inputs.errors import located
from ..drivers.clock import Clock
from ..protocols.phase import State
from .bench.apparatus import Apparatus
from .config.rig import Rig
from .events.bus import Bus
from .remote.mqtt.broker import choose_broker
from .remote.serving import serve_remote
from .run.worker_client import WorkerClient
from .safety.lock import RigBusy, address_key, claim
from .scheduler.queue import Queue
from .scheduler.queue_manager import QueueManager
from .scheduler.supervisor import Rehearsal, Supervisor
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
    rig, out, rehearsal = setting.rig, setting.out, setting.rehearsal
    with located(rig.path):
        choose_broker(rig.file.mqtt, None, rig.path.parent)
    choose_broker(rig.file.mqtt, setting.mqtt, rig.path.parent)
    async with contextlib.AsyncExitStack() as stack:
        stack.enter_context(exclusive(rig, [*instrument_keys(rig), str(setting.queue.resolve())]))
        out.mkdir(parents=True, exist_ok=True)
        queue = stack.enter_context(contextlib.closing(Queue(setting.queue)))
        worker = WorkerClient(out / LOG_FILE, rig.file.analysis.timeout)
        stack.push_async_callback(worker.close)
        apparatus = Apparatus(
            rig, setting.clock, setting.bus, out / LOG_FILE, rehearsal=rehearsal is not None
        )
        queue_manager = QueueManager(queue, out, rig.file.name, apparatus.publisher, worker)
        supervisor = Supervisor(apparatus, queue_manager, worker, rehearsal)
        stack.enter_context(setting.bus.listening(supervisor.hear))
        stack.enter_context(on_stop_signal(supervisor.shut_down))
        # MQTT comes up after the rig is safe, and stays until it is safe again, to carry any last alarm.
        outside = await stack.enter_async_context(contextlib.AsyncExitStack())
        stack.push_async_callback(apparatus.close)
        await apparatus.make_safe(suspect=queue_manager.left_unsafe)
        queue.set_flag("doubt", apparatus.heater.maybe_on and "yes")
        web = rig.file.web if setting.page else None
        addresses = await outside.enter_async_context(
            serve_remote(
                rig.file.name,
                setting.bus,
                supervisor,
                rig.file.mqtt,
                web,
                url=setting.mqtt,
                folder=rig.path.parent,
                out=out,
            )
        )
        log.info("MQTT: %s, under thermorig/%s/", addresses.broker, rig.file.name)
        if addresses.page:
            log.info("Page: %s", addresses.page)
        if apparatus.heater.maybe_on:
            apparatus.heater.raise_critical_alarm()
        await _unless_stopped(supervisor, apparatus.connect)
        apparatus.publisher.enter(State.IDLE, again=True)
        queue_manager.announce()
        await _unless_stopped(supervisor, lambda: apparatus.watch_during(queue_manager.recover()))
        yield Daemon(supervisor, queue_manager, apparatus, worker)
        held = queue.flag("held")
        apparatus.publisher.enter(State.FAULT if held else State.IDLE, held)
        await _unless_stopped(supervisor, worker.finish, grace=_WAIT_FOR_REPORTS)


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
