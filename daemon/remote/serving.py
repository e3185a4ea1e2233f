"""Opens the daemon to the outside: MQTT and the web page."""

from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ..config.mqtt import MqttSettings
from ..config.web import WebSettings
from ..events.bus import Bus
from ..events.controls import Controls
from ..events.links import LinkProblems
from ..records.disk import on_disk
from .dispatcher import Dispatcher
from .mqtt.broker import choose_broker
from .mqtt.embedded import embedded_broker
from .mqtt.home_assistant import discovery
from .mqtt.link import Link, client_identifier
from .mqtt.outbox import Outbox
from .mqtt.unsent import Unsent
from .web.equipment import NO_EQUIPMENT, Equipment


@dataclass(frozen=True)
class Addresses:
    """For the terminal. Each starts with its URL."""

    broker: str
    page: str | None


@asynccontextmanager
async def serve_remote(
    rig_name: str,
    bus: Bus,
    controls: Controls,
    mqtt: MqttSettings,
    web: WebSettings | None,
    *,
    url: str | None,
    folder: Path,
    out: Path,
    unsent: Path,
    equipment: Equipment = NO_EQUIPMENT,
    channels: Mapping[str, str] | None = None,
    problems: LinkProblems | None = None,
) -> AsyncIterator[Addresses]:
    """Bad settings raise `InputError`, which starts with their key. An unreachable broker raises nothing.

    `url` overrides the rig file's broker, and `folder` resolves its relative paths.
    Results and alarms wait in the folder `unsent`.
    """
    wanted = broker = choose_broker(mqtt, url, folder)
    identifier = await on_disk(partial(client_identifier, rig_name, out), out)
    kept, page = Unsent(unsent), None
    async with AsyncExitStack() as stack:
        stack.push_async_callback(kept.close)
        outbox = Outbox(rig_name, kept)
        outbox.inherit(await kept.load())
        stack.enter_context(bus.listening(outbox.hear))
        if wanted.embedded:
            broker = await stack.enter_async_context(embedded_broker(wanted, or_any_port=mqtt.listen is None))
        if web is not None:
            from .web.server import serve_page

            serving = serve_page(rig_name, bus, controls, web, folder, out, equipment)
            page = await stack.enter_async_context(serving)
        dispatcher = Dispatcher(controls, monitor_only=mqtt.monitor_only)
        announcements = (
            discovery(rig_name, channels or {}, button=not mqtt.monitor_only) if mqtt.home_assistant else {}
        )
        await stack.enter_async_context(
            Link(broker, identifier, outbox, dispatcher, announcements, problems or LinkProblems(bus))
        )
        moved = wanted.endpoint.port not in (0, broker.endpoint.port)
        note = (
            f" (port {wanted.endpoint.port} is taken; give clients this address with --mqtt)" if moved else ""
        )
        yield Addresses(f"{broker}{note}", page)
