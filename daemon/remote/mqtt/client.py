"""What the client commands ask of a broker."""

import asyncio
import contextlib
import secrets
from collections.abc import AsyncIterator
from datetime import UTC, datetime, timedelta

import aiomqtt
from pydantic import ValidationError

from ....analysis.inputs.errors import InputError
from ....analysis.inputs.settings import suggest, validate
from ...system.failures import Fault
from ..commands import LARGEST_COMMAND, STOPS, Action, Command, Reply
from .broker import Broker
from .connection import connect, round_trip
from .topics import Status, path
from .view import RigView

_LIFETIME = timedelta(seconds=60)
_REPLY_TIMEOUT, _SUBMIT_TIMEOUT = 10.0, 60.0
_QUIET = 0.05


@contextlib.asynccontextmanager
async def session(broker: Broker) -> AsyncIterator[aiomqtt.Client]:
    try:
        async with connect(broker) as client:
            yield client
    except aiomqtt.MqttError as error:
        raise Fault(f"{broker}: {error}; {_remedy(broker, error)}") from None


def _remedy(broker: Broker, error: aiomqtt.MqttError) -> str:
    if isinstance(error, aiomqtt.exceptions.MqttConnectError):
        return "check the username and the password"
    if "SSL" in str(error):
        return "check the certificates, and that the port speaks TLS"
    if broker.embedded:
        return "start `thermorig serve`, or name its broker with --mqtt"
    return "check the broker's address, and whether it needs mqtts://"


async def find_rigs(client: aiomqtt.Client) -> dict[str, RigView]:
    """Every rig that has left its status on the broker."""
    await client.subscribe([(path("+", topic), 0) for topic in ("status", "state", "queue", "alarms")])
    await round_trip(client)
    await asyncio.sleep(_QUIET)  # some brokers send retained messages in their own time
    rigs: dict[str, RigView] = {}
    for _ in range(len(client.messages)):
        message = await anext(client.messages)
        _, name, topic = message.topic.value.split("/", 2)
        rigs.setdefault(name, RigView(name)).take(topic, message.payload)
    return {name: rigs[name] for name in sorted(rigs) if name.isprintable() and rigs[name].latest(Status)}


def choose(rigs: dict[str, RigView], name: str | None, broker: Broker) -> RigView:
    if not rigs:
        raise Fault(f"{broker} knows no rig; start `thermorig serve`, or name its broker with --mqtt")
    if name is None and len(rigs) > 1:
        raise InputError(f"{broker} has several rigs; name one with --rig: {', '.join(rigs)}")
    if name is not None and name not in rigs:
        raise InputError(f"--rig: {broker} has no rig {name!r}; {suggest(name, rigs)}")
    return rigs[name or next(iter(rigs))]


async def ask(client: aiomqtt.Client, rig: RigView, action: Action, **arguments: object) -> Reply:
    """Silence is a `Fault`."""
    if not rig.online:
        raise Fault(f"{rig.name} is offline; start its daemon")
    # A stop must not fail because two clocks disagree.
    identity, expires = secrets.token_hex(8), None if action in STOPS else datetime.now(UTC) + _LIFETIME
    command = validate(Command, {"id": identity, "command": action, "expires": expires, **arguments}, "")
    payload = command.model_dump_json(exclude_none=True).encode()
    if len(payload) > LARGEST_COMMAND:
        raise InputError(f"the campaign is too large to send, at over {LARGEST_COMMAND:,} bytes; split it")
    await client.subscribe(path(rig.name, "reply", identity), qos=1)
    await client.publish(path(rig.name, "command"), payload, qos=1)
    try:
        async with asyncio.timeout(_SUBMIT_TIMEOUT if action in ("submit", "retest") else _REPLY_TIMEOUT):
            return await _reply(client, path(rig.name, "reply", identity))
    except TimeoutError:
        raise Fault(
            f"{rig.name} did not answer; see `thermorig status`, and whether this user may send commands"
        ) from None


async def _reply(client: aiomqtt.Client, topic: str) -> Reply:
    while True:
        message = await anext(client.messages)
        if message.topic.value == topic:
            with contextlib.suppress(ValidationError):
                return Reply.model_validate_json(message.payload)
