"""Serves the page, its data and the stored reports."""

import asyncio
import logging
import socket
import ssl
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from pathlib import Path

from aiohttp import web
from pydantic_core import to_json

from ....analysis.inputs.errors import InputError
from ...config.network import Endpoint, parse_endpoint, read_password
from ...config.web import PASSWORD_VARIABLE, WebSettings
from ...events.bus import Bus
from ...events.controls import Controls
from ...records.disk import in_thread
from ..commands import LARGEST_COMMAND
from ..dispatcher import Dispatcher
from ..pacing import Pacer
from ..tls import server_context
from . import archive
from .gate import REPORT_POLICY, add_headers, gate
from .live import Live

_DEFAULT_ENDPOINT = Endpoint("127.0.0.1", 8642)
_STATIC = Path(__file__).with_name("static")
# Windows' registry often gives scripts a type that browsers refuse.
_STATIC_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

# aiohttp logs a traceback for each malformed request, with its headers.
_quiet = logging.Logger(__name__, logging.CRITICAL)


class _Page:
    def __init__(self, rig: str, controls: Controls, out: Path, *, monitor_only: bool) -> None:
        self.live = Live()
        self.dispatcher = Dispatcher(controls, monitor_only=monitor_only)
        self._about = {"rig": rig, "monitor_only": monitor_only}
        self._out = out
        self._reading_disk = asyncio.Lock()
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
            web.get("/api/picture", self._picture),
            web.get("/api/runs", self._runs),
            web.post("/api/command", self._command),
            web.get("/runs/{path:.+}", self._stored),
            *(web.get(path, self._asset) for path in self._static),
        ]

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
            return _json(self._about | shown)

    async def _picture(self, _: web.Request) -> web.Response:
        picture = await self.live.picture()
        async with self._viewers.turn():
            return _json(picture)

    async def _runs(self, _: web.Request) -> web.Response:
        async with self._reading_disk:  # one thread, however many viewers
            return _json(await in_thread(partial(archive.listing, self._out)))

    async def _stored(self, request: web.Request) -> web.Response:
        async with self._reading_disk:
            found = await in_thread(partial(archive.stored_file, self._out, request.match_info["path"]))
        if found is None:
            raise web.HTTPNotFound
        body, kind = found
        return web.Response(body=body, content_type=kind, headers={"Content-Security-Policy": REPORT_POLICY})

    async def _command(self, request: web.Request) -> web.Response:
        try:
            payload = await request.content.readexactly(LARGEST_COMMAND + 1)
        except asyncio.IncompleteReadError as end:
            payload = end.partial
        reply = await self.dispatcher.answer(payload)
        return _json(reply, status=200 if reply.ok else 400)


def _json(document: object, status: int = 200) -> web.Response:
    body = to_json(document, inf_nan_mode="null")
    return web.Response(body=body, status=status, content_type="application/json")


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
    rig: str, bus: Bus, controls: Controls, settings: WebSettings, folder: Path, out: Path
) -> AsyncIterator[str]:
    """Gives the page's URL."""
    endpoint = _DEFAULT_ENDPOINT if settings.listen is None else parse_endpoint(settings.listen)
    async with AsyncExitStack() as stack:
        try:
            password, tls = _access(settings, endpoint, folder)
            listener = stack.enter_context(_listen(endpoint))
        except InputError as error:
            raise InputError(f"web.{error}") from None
        page = _Page(rig, controls, out, monitor_only=settings.monitor_only)
        stack.enter_context(bus.listening(page.live.hear))
        stack.push_async_callback(page.dispatcher.close)
        application = web.Application(middlewares=[gate(endpoint, settings.hosts, password)])
        application.add_routes(page.routes())
        application.on_response_prepare.append(add_headers)
        runner = web.AppRunner(application, access_log=None, logger=_quiet, shutdown_timeout=0.25)
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        await web.SockSite(runner, listener, ssl_context=tls).start()
        taken = Endpoint(endpoint.host, listener.getsockname()[1])
        yield f"{'https' if tls else 'http'}://{taken.reachable}/"
