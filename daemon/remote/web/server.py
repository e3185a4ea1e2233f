"""Serves the page, its data and the stored reports."""

import logging
import socket
import ssl
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from pathlib import Path
from typing import Any

from aiohttp import web

from ....analysis.inputs.errors import InputError
from ...config.network import Endpoint, parse_endpoint, read_password
from ...config.web import PASSWORD_VARIABLE, WebSettings
from ...events.bus import Bus
from ...events.controls import Controls
from ..commands import Reply
from ..dispatcher import Dispatcher
from ..pacing import Pacer
from ..tls import server_context
from .equipment import NO_EQUIPMENT, Equipment
from .exchange import body_of, json_response, tell_refusals
from .gate import add_headers, gate, user_of
from .live import Drawing, Live
from .next_specimen import NextSpecimen
from .past_runs import PastRuns

_DEFAULT_ENDPOINT = Endpoint("127.0.0.1", 8642)
_TIME_TO_SEND_A_BYTE = 1e-9
_STATIC = Path(__file__).with_name("static")
# Windows' registry often gives scripts a type that browsers refuse.
_STATIC_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

# aiohttp logs a traceback for each malformed request, with its headers.
_quiet = logging.Logger(__name__, logging.CRITICAL)


class _Page:
    def __init__(self, about: dict[str, Any], dispatcher: Dispatcher) -> None:
        self.live = Live()
        self._dispatcher = dispatcher
        self._about = about
        self._viewers = Pacer()
        self._static = {
            f"/{file.relative_to(_STATIC).as_posix()}": (file.read_bytes(), _STATIC_TYPES[file.suffix])
            for file in _STATIC.rglob("*")
            if file.suffix in _STATIC_TYPES
        }
        self._static["/"] = self._static.pop("/index.html")

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/live", self._snapshot),
            web.get("/api/picture", partial(self._drawn, self.live.picture)),
            web.get("/api/frame", partial(self._drawn, self.live.frame)),
            web.post("/api/command", self._command),
            *(web.get(path, self._asset) for path in self._static),
        ]

    async def obey(self, request: web.Request, payload: bytes) -> Reply:
        return await self._dispatcher.answer(payload, f"the page at {request.remote}", user_of(request))

    async def _asset(self, request: web.Request) -> web.Response:
        body, kind = self._static[request.path]
        return web.Response(body=body, content_type=kind, charset="utf-8")

    async def _snapshot(self, request: web.Request) -> web.Response:
        query = request.query
        try:
            rows = max(0, int(query.get("rows", "0")))
        except ValueError:
            raise web.HTTPBadRequest(text="rows must be a whole number.") from None
        async with self._viewers.turn():
            shown = self.live.snapshot(query.get("edition", ""), rows, query.get("queue", ""))
            return json_response(self._about | shown)

    async def _drawn(self, drawing: Drawing, _: web.Request) -> web.Response:
        document = await drawing.of(preview) if (preview := self.live.preview) else None
        async with self._viewers.turn():
            self._viewers.add_work(len(document or b"") * _TIME_TO_SEND_A_BYTE)
            return json_response(document)

    async def _command(self, request: web.Request) -> web.Response:
        reply = await self.obey(request, await body_of(request))
        return json_response(reply, status=200 if reply.ok else 400)


def _access(
    settings: WebSettings, endpoint: Endpoint, folder: Path
) -> tuple[str | None, ssl.SSLContext | None]:
    password = read_password(settings.password_file, folder, PASSWORD_VARIABLE)
    if password is None and not endpoint.loopback:
        raise InputError(
            f"listen: a page beyond loopback needs a password; set password_file or {PASSWORD_VARIABLE}"
        )
    secure = settings.certificate or settings.key
    return password, server_context(folder, settings.certificate, settings.key) if secure else None


def _listen(endpoint: Endpoint) -> socket.socket:
    try:
        return endpoint.listen(or_any_port=endpoint is _DEFAULT_ENDPOINT)
    except OSError as error:
        raise InputError(f"listen: {endpoint.refusal(error)}") from None


@asynccontextmanager
async def serve_page(
    rig: str,
    bus: Bus,
    controls: Controls,
    settings: WebSettings,
    folder: Path,
    out: Path,
    equipment: Equipment = NO_EQUIPMENT,
) -> AsyncIterator[str]:
    """Gives the page's URL."""
    endpoint = _DEFAULT_ENDPOINT if settings.listen is None else parse_endpoint(settings.listen)
    async with AsyncExitStack() as stack:
        try:
            password, tls = _access(settings, endpoint, folder)
            listener = stack.enter_context(_listen(endpoint))
        except InputError as error:
            raise InputError(f"web.{error}") from None
        dispatcher, past = Dispatcher(controls, monitor_only=settings.monitor_only), PastRuns(out)
        about = {"rig": rig, "monitor_only": settings.monitor_only, "camera": equipment.camera}
        page = _Page(about, dispatcher)
        stack.enter_context(bus.listening(page.live.hear))
        stack.push_async_callback(dispatcher.close)
        application = web.Application(middlewares=[gate(endpoint, settings.hosts, password), tell_refusals])
        form = NextSpecimen(equipment.procedures, page.obey, monitor_only=settings.monitor_only)
        for part in page, form, past:
            application.add_routes(part.routes())
        application.on_response_prepare.append(add_headers)
        runner = web.AppRunner(application, access_log=None, logger=_quiet, shutdown_timeout=0.25)
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        await web.SockSite(runner, listener, ssl_context=tls).start()
        taken = Endpoint(endpoint.host, listener.getsockname()[1])
        yield f"{'https' if tls else 'http'}://{taken.reachable}/"
