"""The routes of past runs."""

from functools import partial
from pathlib import Path

from aiohttp import web

from . import archive
from .exchange import Errands
from .gate import REPORT_POLICY


class PastRuns:
    def __init__(self, out: Path) -> None:
        self._out = out
        self._errands = Errands()

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/api/runs", self._runs), web.get("/runs/{path:.+}", self._stored)]

    async def _runs(self, _: web.Request) -> web.Response:
        return await self._errands.as_json(partial(archive.listing, self._out))

    async def _stored(self, request: web.Request) -> web.Response:
        found = await self._errands.do(partial(archive.stored_file, self._out, request.match_info["path"]))
        if found is None:
            raise web.HTTPNotFound
        body, kind = found
        return web.Response(body=body, content_type=kind, headers={"Content-Security-Policy": REPORT_POLICY})
