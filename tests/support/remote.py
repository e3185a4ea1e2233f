"""Brokers, subscribers and a scripted daemon, for the tests of MQTT and the page."""

import asyncio
import contextlib
import inspect
import json
import os
import secrets
import socket
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
from quick_rig import launch

from support import free_port, program
from support.daemon import started
from thermorig.analysis.inputs.errors import InputError
from thermorig.analysis.result import Estimate, FitSummary, Result
from thermorig.daemon.config.mqtt import MqttSettings
from thermorig.daemon.events.bus import Bus
from thermorig.daemon.events.messages import ChannelReading, Preview, QueueChange, QueueItem, Readings
from thermorig.daemon.remote.mqtt.broker import choose_broker
from thermorig.daemon.remote.mqtt.connection import connect, round_trip
from thermorig.daemon.remote.serving import serve_remote
from thermorig.daemon.remote.web.equipment import NO_EQUIPMENT
from thermorig.protocols.radial import RadialProtocol

PATIENCE = 60


async def until(condition):
    """The condition's first true value."""
    async with asyncio.timeout(PATIENCE):
        while True:
            value = condition()
            if value := await value if inspect.isawaitable(value) else value:
                return value
            await asyncio.sleep(0.02)


class Mosquitto:
    def __init__(self, folder, config="listener {port} 127.0.0.1\nallow_anonymous true\n"):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._file = folder / "mosquitto.conf"
        # Started by root, it would become a user who cannot read the test's files.
        user = "user root\n" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
        self._file.write_text(user + config.format(port=self.port))
        self.process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        self.process = subprocess.Popen([program("mosquitto"), "-c", self._file], stderr=subprocess.DEVNULL)
        while self.process.poll() is None:
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
                return
            time.sleep(0.01)
        raise AssertionError(f"Mosquitto refuses {self._file}")

    def stop(self):
        self.process.kill()
        self.process.wait()


class Subscriber:
    def __init__(self, client):
        self.client = client
        self.heard = []

    async def listen(self):
        async for message in self.client.messages:
            with contextlib.suppress(ValueError):
                self.heard.append((message.topic.value, json.loads(message.payload)))

    def on(self, topic):
        return [body for name, body in self.heard if name.endswith(f"/{topic}")]

    async def next(self, topic, **fields):
        """The first message on the topic that has these values."""
        return (await until(lambda: [m for m in self.on(topic) if fields.items() <= m.items()]))[0]

    async def retained(self):
        await round_trip(self.client)
        await asyncio.sleep(0.05)
        return self.heard

    async def tell(self, command, **keys):
        """A command with a new id, for the rig of `quick_rig`."""
        identity = secrets.token_hex(4)
        return await self.command({"id": identity, "command": command, **keys}, identity, rig="bench-1")

    async def command(self, payload, reply, *, rig="bench", retain=False):
        before = len(self.on(f"reply/{reply}"))
        text = json.dumps(payload) if isinstance(payload, dict) else payload
        await self.client.publish(f"thermorig/{rig}/command", text, qos=1, retain=retain)
        return (await until(lambda: self.on(f"reply/{reply}")[before:]))[0]


@contextlib.asynccontextmanager
async def subscribed(url, topic="thermorig/#", **settings):
    async with connect(choose_broker(MqttSettings(**settings), url, Path())) as client:
        await client.subscribe(topic, qos=1)
        await round_trip(client)
        subscriber = Subscriber(client)
        listening = asyncio.create_task(subscriber.listen())
        try:
            yield subscriber
        finally:
            listening.cancel()
            await asyncio.gather(listening, return_exceptions=True)


ITEM = QueueItem(id=1, campaign="culms", method="radial", specimen="culm-01", status="pending")


class FakeControls:
    def __init__(self):
        self.calls, self.recorded = [], []
        self.checked = asyncio.Event()
        self.checked.set()
        for name in "pause", "resume", "abort", "acknowledge":
            setattr(self, name, lambda name=name: self.calls.append(name))

    async def submitted_by(self, submission):
        return []

    async def submit(self, campaign, submission):
        await self.checked.wait()
        self.calls.append(("submit", campaign))
        return [ITEM]

    def queue(self):
        return QueueChange(items=[ITEM], paused=False, held=None)

    def cancel(self, item):
        self.calls.append(("cancel", item))
        return [ITEM]

    async def retest(self, item):
        self.calls.append(("retest", item))
        return [ITEM]

    def move(self, item, to):
        self.calls.append(("move", item, to))
        return [ITEM]

    def record(self, command, items):
        self.recorded.append(command)

    def overtake(self):
        self.calls.append("overtake")
        return [ITEM]

    def confirm(self, specimen):
        if specimen is None:
            raise InputError("nothing waits to be confirmed")
        self.calls.append(("confirm", specimen))


@dataclass
class Scripted:
    bus: Bus
    controls: FakeControls
    url: str
    page: str | None


@contextlib.asynccontextmanager
async def scripted(
    folder, url=None, *, name="bench", web=None, equipment=NO_EQUIPMENT, channels=None, **mqtt
):
    """All of a daemon that faces outwards. With no `url` it runs the embedded broker, on any free port."""
    bus, controls, settings = Bus(), FakeControls(), MqttSettings(**{"listen": "127.0.0.1:0", **mqtt})
    places = {"folder": folder, "out": folder, "unsent": folder / f"{name}.unsent"}
    async with serve_remote(
        name, bus, controls, settings, web, url=url, equipment=equipment, channels=channels, **places
    ) as where:
        yield Scripted(bus, controls, where.broker, where.page)


def readings(elapsed, state="heat"):
    inner = ChannelReading(value=20 + elapsed / 100, unit="degC", quality="good", elapsed=elapsed)
    return Readings(elapsed=elapsed, state=state, status="", channels={"inner": inner})


def result(specimen="culm-01"):
    k = Estimate(value=0.1461, std=0.0073, unit="W/m/K")
    return Result(method="radial", specimen=specimen, parameters={"k": k}, fit=FitSummary(valid=True))


def ramp():
    """A frame that goes from 20 °C at the left to 80 °C at the right."""
    image = np.tile(np.linspace(293.15, 353.15, 320, dtype=np.float32), (240, 1))
    return Preview(image, "K", (slice(60, 180), slice(80, None)))


def template(name):
    return RadialProtocol.template(name)


@contextlib.contextmanager
def serving(folder, speed):
    """`thermorig serve` on simulators. It is killed at the end, with the processes that it started."""
    words = "serve", "--rig", "rig.toml", "--simulate", "--speed", speed
    with (folder / "serve.log").open("ab") as log, launch(folder, *words, stdout=log, stderr=log) as daemon:
        try:
            yield daemon
        finally:
            kill(daemon)


def kill(daemon):
    with killed_alone(daemon):
        pass


@contextlib.contextmanager
def killed_alone(daemon):
    """Kills it at once, and the processes that it started only afterwards."""
    helpers = psutil.Process(daemon.pid).children(recursive=True) if daemon.poll() is None else []
    daemon.kill()
    daemon.wait()
    try:
        yield
    finally:
        for helper in helpers:
            with contextlib.suppress(psutil.NoSuchProcess):
                helper.kill()


@contextlib.asynccontextmanager
async def operated(folder, url, *words):
    """`thermorig serve`, and a client that has heard it become ready. Both end here."""
    async with subscribed(url) as operator:
        earlier = {message["boot"] for _, message in await operator.retained()}
        with started(folder, "serve", "--rig", "rig.toml", "--mqtt", url, *words) as daemon:
            await until(lambda: [m for m in operator.on("state") if m["boot"] not in earlier])
            operator.heard = [(topic, m) for topic, m in operator.heard if m["boot"] not in earlier]
            yield daemon, operator
