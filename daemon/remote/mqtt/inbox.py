"""What the daemon receives: commands, and its own status."""

from collections import deque
from collections.abc import AsyncIterator

import aiomqtt

from ..commands import is_stop
from .connection import INBOX, round_trip
from .topics import path


async def subscribe(client: aiomqtt.Client, rig: str) -> None:
    await client.subscribe([(path(rig, "command"), 1), (path(rig, "status"), 1)])


async def receive(client: aiomqtt.Client, rig: str) -> AsyncIterator[aiomqtt.Message]:
    """The messages in order, with `retain` set on every command that was published as retained.

    MQTT 3.1.1 clears that flag for those who are already subscribed. So each command is followed by
    subscribing again, which makes the broker send the retained command, if there is one. A stop is spared
    that: it acts when it is sent, whatever its flag.
    """
    commands = path(rig, "command")
    backlog: deque[aiomqtt.Message] = deque(maxlen=INBOX)
    while True:
        message = backlog.popleft() if backlog else await anext(client.messages)
        fresh = message.topic.value == commands and message.payload and not message.retain
        if fresh and not is_stop(message.payload):
            await client.subscribe(commands, qos=1)
            await round_trip(client)
            for _ in range(len(client.messages)):
                later = await anext(client.messages)
                if later.topic.value == commands and later.retain:
                    message.retain |= later.payload == message.payload
                else:
                    backlog.append(later)
        yield message
