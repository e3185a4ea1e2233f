"""The daemon's messages, through real brokers that come and go."""

import asyncio
import base64
import contextlib
import io
import json
import socket
from unittest.mock import Mock

import aiomqtt
import jinja2
import numpy as np
import psutil
import pytest
from PIL import Image

from support import free_port
from support.remote import ITEM, Mosquitto, ramp, readings, result, scripted, subscribed, until
from thermorig.daemon.config.mqtt import MqttSettings
from thermorig.daemon.config.network import Endpoint
from thermorig.daemon.events.bus import Bus
from thermorig.daemon.events.messages import Alarm, QueueChange, StateChange
from thermorig.daemon.events.preview import PALETTE, draw
from thermorig.daemon.remote.mqtt import broker as brokers
from thermorig.daemon.remote.mqtt import link
from thermorig.daemon.remote.mqtt.connection import connect
from thermorig.daemon.remote.mqtt.follow import follow_states
from thermorig.daemon.remote.mqtt.outbox import Outbox

STATES = ["equilibrate", "heat", "acquire", "cool", "idle"]
ALARM = Alarm(severity="trip", cause="over_temperature", message="inner is at 112 °C")


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.mark.parametrize("kind", ["embedded", "mosquitto"])
async def test_a_flood_of_readings_costs_no_state_or_result_even_at_exit(kind, tmp_path, request):
    url = request.getfixturevalue("mosquitto").url if kind == "mosquitto" else None
    async with contextlib.AsyncExitStack() as later:
        async with scripted(tmp_path, url) as daemon:
            viewer = await later.enter_async_context(subscribed(daemon.url))
            daemon.bus.run = "run-1"
            for state in STATES:
                daemon.bus.publish(StateChange(state=state))
                for tick in range(1000):
                    daemon.bus.publish(readings(tick, state))
            daemon.bus.publish(result())
        await viewer.next("status", status="offline", cause="stopped")
    assert [message["state"] for message in viewer.on("state")] == STATES
    assert {message["state"] for message in viewer.on("readings")} == set(STATES)
    [published] = viewer.on("result")
    assert (published["rig"], published["run"], published["schema"]) == ("bench", "run-1", 1)
    assert published["parameters"]["k"]["value"] == 0.1461
    assert published["time"].endswith("Z")
    numbers = [body["sequence"] for topic, body in viewer.heard if not topic.endswith("readings")]
    assert numbers == sorted(set(numbers))


async def test_results_and_alarms_wait_for_a_broker_that_starts_late(tmp_path, caplog):
    broker = Mosquitto(tmp_path)
    async with contextlib.AsyncExitStack() as stack:
        daemon = await stack.enter_async_context(scripted(tmp_path, broker.url))
        for body in result("a"), ALARM, result("b"):
            daemon.bus.publish(body)
        # The viewer subscribes before the daemon can connect, since this holds the loop that they share.
        stack.enter_context(broker)
        with raw_subscriber(broker.port) as viewer:
            received = bytearray()
            await until(lambda: received.extend(read_some(viewer)) or b'"online"' in received)
    assert 0 < received.find(b'"a"') < received.find(b"over_temperature") < received.find(b'"b"')
    assert "results and alarms are held" in caplog.text


@contextlib.contextmanager
def raw_subscriber(port, keepalive=0, will=b""):
    """Subscribes to everything without the event loop, and then reads only when told to."""
    flags, will = (0x06, b"\0\x0ethermorig/will\0\x02" + will) if will else (0x02, b"")
    hello = b"\0\x04MQTT\x04" + bytes([flags, 0, keepalive]) + b"\0\x03raw" + will
    with socket.create_connection(("127.0.0.1", port)) as wire:
        wire.sendall(bytes([0x10, len(hello)]) + hello)
        assert wire.recv(4, socket.MSG_WAITALL) == b"\x20\x02\0\0"
        wire.sendall(b"\x82\x06\0\x01\0\x01#\0")
        assert wire.recv(5, socket.MSG_WAITALL)[0] == 0x90
        wire.setblocking(False)
        yield wire


def read_some(wire):
    try:
        return wire.recv(1 << 16)
    except BlockingIOError:
        return b""


async def test_a_restarted_broker_gets_the_retained_messages_again_and_commands_work(tmp_path, mosquitto):
    async with scripted(tmp_path, mosquitto.url) as daemon:
        async with subscribed(mosquitto.url) as viewer:
            for body in result(), QueueChange(items=[], paused=True, held=None), StateChange(state="heat"):
                daemon.bus.publish(body)
            first = await viewer.next("state")
            await viewer.command({"id": "a", "command": "list"}, "a")
        mosquitto.stop()
        mosquitto.start()
        async with subscribed(mosquitto.url) as viewer:
            await viewer.next("status", status="online")
            assert await viewer.next("state") == first
            await viewer.next("result", specimen="culm-01")
            await viewer.next("queue", paused=True)
            assert (await viewer.command({"id": "b", "command": "pause"}, "b"))["ok"]


async def test_a_broker_that_never_answers_holds_up_neither_start_nor_exit(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(link, "_FIRST_CONNECTION", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as deaf:
        async with scripted(tmp_path, f"mqtt://127.0.0.1:{deaf.getsockname()[1]}") as daemon:
            daemon.bus.publish(ALARM)
        with deaf.accept()[0] as left:
            assert left.recv(1000).startswith(b"\x10")
            assert left.recv(1000) == b""
    assert "never got 1 of the results and alarms" in caplog.text
    assert asyncio.all_tasks() == {asyncio.current_task()}


async def test_a_queue_too_large_for_the_broker_does_not_block_an_alarm(tmp_path, caplog):
    with Mosquitto(
        tmp_path, "max_packet_size 100000\nlistener {port} 127.0.0.1\nallow_anonymous true\n"
    ) as broker:
        async with subscribed(broker.url) as viewer, scripted(tmp_path, broker.url) as daemon:
            daemon.bus.publish(QueueChange(items=[ITEM] * 2000, paused=False, held=None))
            daemon.bus.publish(ALARM)
            await viewer.next("alarm")
    assert "raise its packet limit" in caplog.text


async def test_the_outbox_is_bounded_and_keeps_alarms_before_all():
    bus, outbox, sent = Bus(), Outbox("bench", Mock()), []
    with bus.listening(outbox.hear):
        bus.publish(ALARM)
        for tick in range(5000):
            bus.publish(StateChange(state="heat"))
            bus.publish(readings(tick))
        bus.publish(result())
    while "result" not in sent:
        letter = await outbox.oldest()
        outbox.delivered(letter)
        sent.append(letter.name)
    assert (sent[0], sent.count("state")) == ("alarm", 1000)
    assert 0 < sent.count("readings") <= 200


async def test_a_late_will_does_not_hide_a_restarted_daemon(tmp_path, mosquitto, monkeypatch):
    monkeypatch.setattr(link, "HEARTBEAT", 3600)
    async with subscribed(mosquitto.url) as viewer, scripted(tmp_path, mosquitto.url):
        online = await viewer.next("status", status="online")
        old = json.dumps(online | {"status": "offline", "cause": "lost", "boot": "earlier"})
        will = aiomqtt.Will("thermorig/bench/status", old, qos=1, retain=True)
        with pytest.raises(ZeroDivisionError):
            async with connect(brokers.choose_broker(MqttSettings(), mosquitto.url, tmp_path), will=will):
                raise ZeroDivisionError
        await until(lambda: len(viewer.on("status")) == 3)
        async with subscribed(mosquitto.url) as newcomer:
            retained = await newcomer.next("status")
    assert (retained["status"], retained["boot"]) == ("online", online["boot"])


async def test_two_daemons_of_one_name_are_reported(tmp_path, mosquitto, caplog):
    async with scripted(tmp_path / "a", mosquitto.url), scripted(tmp_path / "b", mosquitto.url):
        await until(lambda: "is also called bench" in caplog.text)
    assert "No broker" not in caplog.text


async def test_the_embedded_broker_avoids_a_taken_port_and_is_restarted(tmp_path, mosquitto, monkeypatch):
    monkeypatch.setattr(brokers, "DEFAULT_ENDPOINT", Endpoint("127.0.0.1", mosquitto.port))
    async with subscribed(mosquitto.url) as stranger, scripted(tmp_path, listen=None) as daemon:
        url, note = daemon.url.split(" ", 1)
        assert url != mosquitto.url and f"{mosquitto.port} is taken" in note
        [first] = embedded_brokers()
        first.kill()
        await until(
            lambda: [child for child in embedded_brokers() if child != first and child.net_connections()]
        )
        async with subscribed(url) as viewer:
            await viewer.next("status", status="online")
    assert not stranger.heard
    assert not embedded_brokers()


def embedded_brokers():
    found = []
    for child in psutil.Process().children():
        with contextlib.suppress(psutil.NoSuchProcess):
            found += [child] if "embedded_main" in " ".join(child.cmdline()) else []
    return found


async def test_the_embedded_broker_keeps_retained_messages_to_their_subscribers(tmp_path):
    async with scripted(tmp_path) as daemon, subscribed(daemon.url) as everything:
        daemon.bus.publish(StateChange(state="heat"))
        await everything.next("state")
        async with subscribed(daemon.url, "thermorig/+/alarm") as narrow:
            daemon.bus.publish(ALARM)
            await narrow.next("alarm")
    assert [topic for topic, _ in narrow.heard] == ["thermorig/bench/alarm"]


async def test_the_embedded_broker_drops_a_frozen_client_and_a_stalled_one(tmp_path):
    port = free_port()
    async with (
        scripted(tmp_path, listen=f"127.0.0.1:{port}") as daemon,
        subscribed(daemon.url, "thermorig/will") as viewer,
    ):
        with raw_subscriber(port, keepalive=1, will=b"{}"):
            await viewer.next("will")
        with raw_subscriber(port, will=b"[]"):
            for _ in range(3500):
                await viewer.client.publish("flood", bytes(10_000))
            await until(lambda: len(viewer.heard) == 2)
    assert viewer.on("will") == [{}, []]


async def test_following_states_waits_for_the_broker_and_skips_the_retained_one(tmp_path):
    broker = Mosquitto(tmp_path)
    async with contextlib.aclosing(follow_states("bench", MqttSettings(), broker.url, tmp_path)) as states:
        first = asyncio.create_task(anext(states))
        await asyncio.sleep(0.05)
        with broker:
            async with scripted(tmp_path, broker.url) as daemon:
                await until(lambda: daemon.bus.publish(StateChange(state="heat")) or first.done())
                assert first.result().state == "heat"
            async with (
                scripted(tmp_path, broker.url) as daemon,
                contextlib.aclosing(follow_states("bench", MqttSettings(), broker.url, tmp_path)) as late,
            ):
                second = asyncio.create_task(anext(late))
                await asyncio.sleep(0.2)
                await until(lambda: daemon.bus.publish(StateChange(state="cool")) or second.done())
    assert second.result().state == "cool"


def test_a_preview_maps_temperatures_to_its_palette():
    preview = ramp()
    preview.image[0, 0], preview.image[2, 2] = np.nan, 1000
    picture = draw(preview, 160)
    image = Image.open(io.BytesIO(base64.b64decode(picture.png))).convert("RGB")
    assert image.size == (160, 120)
    assert (picture.low, picture.high) == pytest.approx((20, 80), abs=0.25)
    assert picture.region == (0.25, 0.25, 0.75, 0.5)
    colours = ["#" + bytes(image.getpixel(at)).hex() for at in [(0, 0), (0, 50), (159, 50)]]
    assert colours == ["#808080", PALETTE[0], PALETTE[-1]]
    preview.image[:] = np.nan
    assert draw(preview, 160).low is None


async def test_home_assistant_templates_read_the_real_messages(tmp_path, mosquitto):
    channels = {"inner": "K", "heater.power": "W", "heater.voltage": "V"}
    async with (
        subscribed(mosquitto.url, "#") as viewer,
        scripted(tmp_path, mosquitto.url, name="lab.1", home_assistant=True, channels=channels) as daemon,
    ):
        for body in StateChange(state="fault"), readings(150), result(), ALARM:
            daemon.bus.publish(body)
        await viewer.next("alarm")
        latest = dict(viewer.heard)
        button = latest["homeassistant/button/thermorig_lab_-1/abort/config"]
        await viewer.client.publish(button["command_topic"], button["payload_press"])
        assert (await viewer.next("_"))["ok"]
    shown = {
        entity["name"]: jinja2.Template(entity["value_template"]).render(
            value_json=latest[entity["state_topic"]]
        )
        for entity in viewer.on("config")
        if entity is not button
    }
    assert shown == {
        "Online": "ON",
        "Fault": "ON",
        "State": "fault",
        "Alarm": ALARM.message,
        "Result": "completed",
        "Inner": "21.5",
        "Heater power": "None",
    }
    assert "homeassistant/sensor/thermorig_lab_-1/state/config" in latest
