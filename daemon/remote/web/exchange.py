"""Reading a request, and answering it without holding up the control loop."""

import asyncio
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import BaseModel
from pydantic_core import from_json, to_json

from ....analysis.inputs.errors import InputError
from ....analysis.inputs.settings import validate
from ...records.disk import in_thread
from ...system.failures import Fault
from ..commands import LARGEST_COMMAND

Value = TypeVar("Value")
Model = TypeVar("Model", bound=BaseModel)

_FEW, _MOST_WAITING = 2, 100


class Errands:
    """Blocking work, in one thread however many viewers ask.

    A busy thread slows the loop too, so after a queue of errands has formed, each rests as long as it worked.
    """

    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._waiting = 0
        self._worked = 0.0

    async def do(self, work: Callable[[], Value]) -> Value:
        if self._waiting >= _MOST_WAITING:
            raise Fault("too many requests are waiting for the disk; try again later")
        self._waiting += 1
        try:
            async with self._turn:
                await asyncio.sleep(self._worked if self._waiting > _FEW else 0)
                return await in_thread(partial(self._timed, work))
        finally:
            self._waiting -= 1

    def _timed(self, work: Callable[[], Value]) -> Value:
        began = time.thread_time()
        try:
            return work()
        finally:
            self._worked = time.thread_time() - began

    async def as_json(self, work: Callable[[], object]) -> web.Response:
        return json_response(await self.do(lambda: to_json(work(), inf_nan_mode="null")))


def json_response(document: object, status: int = 200) -> web.Response:
    """Bytes are taken to be JSON already."""
    body = document if isinstance(document, bytes) else to_json(document, inf_nan_mode="null")
    return web.Response(body=body, status=status, content_type="application/json")


async def body_of(request: web.Request) -> bytes:
    """No more than one byte past the limit."""
    try:
        return await request.content.readexactly(LARGEST_COMMAND + 1)
    except asyncio.IncompleteReadError as end:
        return end.partial


async def posted(request: web.Request, model: type[Model]) -> Model:
    if len(body := await body_of(request)) > LARGEST_COMMAND:
        raise InputError("this is too large to send; split the spreadsheet")
    try:
        document = from_json(body)
    except ValueError as error:
        raise InputError(f"the request is not JSON: {error}") from None
    return await in_thread(lambda: validate(model, document, ""))


@web.middleware
async def tell_refusals(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except (InputError, Fault, OSError) as error:
        status = 400 if isinstance(error, InputError) else 503
        return json_response({"ok": False, "reason": str(error)[:1000]}, status)
