"""Follows a rig's states from another process."""

import asyncio
import contextlib
from collections.abc import AsyncGenerator
from pathlib import Path

import aiomqtt
from pydantic import ValidationError

from ...config.mqtt import MqttSettings
from ...events.messages import StateChange
from .broker import choose_broker
from .connection import connect
from .topics import path

_RETRY = 0.2


async def follow_states(
    rig_name: str, settings: MqttSettings, url: str | None, folder: Path
) -> AsyncGenerator[StateChange]:
    """Each state that the rig enters from now on. It waits quietly for a broker that is not there.

    A retained state may be left from a daemon that is long gone, so it is ignored.
    """
    broker = choose_broker(settings, url, folder)
    while True:
        with contextlib.suppress(aiomqtt.MqttError):
            async with connect(broker) as client:
                await client.subscribe(path(rig_name, "state"), qos=1)
                async for message in client.messages:
                    if not message.retain:
                        with contextlib.suppress(ValidationError):
                            yield StateChange.model_validate_json(message.payload)
        await asyncio.sleep(_RETRY)
