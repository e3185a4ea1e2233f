"""The routes of the form that starts the next specimen. It only writes a campaign, and submits that."""

from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path

from aiohttp import web
from pydantic import Base64Bytes, Field
from pydantic_core import to_json

from ....analysis.inputs.errors import InputError
from ....analysis.inputs.settings import Settings
from ...config.expansion import MAX_RUNS
from ..commands import Reply
from ..dispatcher import MONITOR_ONLY
from .exchange import Errands, json_response, posted
from .procedures import FieldErrors, list_procedures, load_procedure

Obey = Callable[[web.Request, bytes], Awaitable[Reply]]


class _Upload(Settings):
    procedure: str
    name: str = Field(max_length=255)
    content: Base64Bytes


class _Form(Settings):
    id: str | None = None
    user: str | None = None
    procedure: str
    fields: dict[str, str]
    sheet: dict[str, dict[str, str]] | None = Field(default=None, max_length=MAX_RUNS)


class NextSpecimen:
    def __init__(self, folder: Path | None, command: Obey, *, monitor_only: bool) -> None:
        self._folder = folder
        self._command = command
        self._monitor_only = monitor_only
        self._errands = Errands()

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/procedures", self._list),
            web.post("/api/sheet", self._read_sheet),
            web.post("/api/specimens", self._start),
        ]

    @property
    def _procedures(self) -> Path:
        if self._monitor_only:
            raise InputError(MONITOR_ONLY)
        if self._folder is None:
            raise InputError('no folder of procedures is named; add procedures = "FOLDER" to the rig file')
        return self._folder

    async def _list(self, _: web.Request) -> web.Response:
        return await self._errands.as_json(partial(list_procedures, self._procedures))

    async def _read_sheet(self, request: web.Request) -> web.Response:
        upload, folder = await posted(request, _Upload), self._procedures
        return await self._errands.as_json(
            lambda: load_procedure(folder, upload.procedure).read_sheet(upload.name, upload.content)
        )

    async def _start(self, request: web.Request) -> web.Response:
        form = await posted(request, _Form)
        procedure = await self._errands.do(partial(load_procedure, self._procedures, form.procedure))
        try:
            campaign = await self._errands.do(partial(procedure.campaign, form.fields, form.sheet))
        except FieldErrors as refusal:
            return json_response({"ok": False, "reason": str(refusal), "fields": refusal.errors}, 400)
        reply = await self._command(
            request, to_json({"id": form.id, "user": form.user, "command": "submit", "campaign": campaign})
        )
        fields = procedure.field_at_fault(reply.reason or "")
        return json_response({**dict(reply), "fields": fields}, 200 if reply.ok else 400)
