"""Off, sent to every source at once."""

import asyncio
from collections.abc import Iterable
from typing import Any

from ...drivers.connection import Connection
from ...drivers.errors import InstrumentError
from .switch_off import switch_off

_OFF_TIMEOUT = 8.0


def send_off(outlets: Iterable[Connection[Any]]) -> dict[str, asyncio.Future[None]]:
    """The drivers' threads have the command when this returns, so it does not wait for the event loop."""
    sent = {}
    for outlet in outlets:
        try:
            answer = outlet.start(switch_off, outlet.instrument, urgent=True)
        except InstrumentError as error:
            answer = asyncio.get_running_loop().create_future()
            answer.set_exception(error)
        sent[outlet.instrument.name] = answer
    return sent


async def refusals(sent: dict[str, asyncio.Future[None]]) -> str | None:
    """Why off is not confirmed, unless it is."""
    return "; ".join(filter(None, await asyncio.gather(*map(_refusal, sent, sent.values())))) or None


async def _refusal(name: str, answer: asyncio.Future[None]) -> str | None:
    try:
        async with asyncio.timeout(_OFF_TIMEOUT):
            await answer
    except InstrumentError as error:
        return f"{name}: {error}"
    except TimeoutError:
        return f"{name}: its driver is stuck"
    return None
