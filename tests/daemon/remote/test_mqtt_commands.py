"""Commands over MQTT, and who may send them."""

import asyncio
import json
import logging
import socket
import tomllib

import aiomqtt
import pytest
import trustme
from quick_rig import campaign_text, rehearsal

from support import free_port
from support.remote import FakeControls, Mosquitto, scripted, subscribed, until
from thermorig.analysis.inputs.errors import InputError
from thermorig.analysis.inputs.settings import validate
from thermorig.daemon.config.mqtt import MqttSettings
from thermorig.daemon.remote.dispatcher import Dispatcher


@pytest.fixture(params=["embedded", "mosquitto"])
def url(request, tmp_path):
    if request.param == "embedded":
        yield None
    else:
        with Mosquitto(tmp_path) as broker:
            yield broker.url


async def test_each_command_but_a_stop_acts_once_and_is_answered(url, tmp_path):
    async with scripted(tmp_path, url) as daemon, subscribed(daemon.url) as operator:
        for name in "pause", "resume", "abort", "acknowledge":
            first, again = [await operator.command({"id": name, "command": name}, name) for _ in range(2)]
            assert (first["ok"], first["duplicate"], again["ok"], again["duplicate"]) == (
                True,
                False,
                True,
                True,
            )
        reused = await operator.command({"id": "pause", "command": "resume"}, "pause")
        refused = await operator.command({"id": "c", "command": "confirm"}, "c")
        listed = await operator.command({"id": "l", "command": "list"}, "l")
        await operator.command({"id": "x", "command": "cancel", "item": "all"}, "x")
        await operator.command({"id": "y", "command": "cancel", "item": 3}, "y")
        broken = await operator.command(b"\xff abort", "_")
        huge = await operator.command({"id": "h", "command": "submit", "campaign": "#" * 1_000_000}, "h")
    *plain, everything, third = daemon.controls.calls
    assert plain == ["pause", "pause", "resume", "abort", "abort", "acknowledge"]
    assert (everything, third) == (("cancel", None), ("cancel", 3))
    assert "another command has had this id" in reused["reason"]
    assert (refused["ok"], refused["reason"]) == (False, "nothing waits to be confirmed")
    assert listed["items"][0]["specimen"] == "culm-01"
    assert "not JSON" in broken["reason"]
    assert "too large" in huge["reason"]


async def test_a_retained_command_is_refused_while_the_daemon_listens(url, tmp_path):
    async with scripted(tmp_path, url) as daemon, subscribed(daemon.url) as operator:
        reply = await operator.command({"id": "a", "command": "resume"}, "a", retain=True)
        assert not reply["ok"] and "retained" in reply["reason"]
        assert (await operator.command({"id": "b", "command": "pause"}, "b"))["ok"]
    assert daemon.controls.calls == ["pause"]


async def test_commands_sent_while_the_daemon_was_away_never_act(tmp_path):
    with Mosquitto(tmp_path) as broker:
        async with subscribed(broker.url) as operator:
            async with scripted(tmp_path, broker.url):
                pass
            for identity, retain in ("plain", False), ("kept", True):
                payload = json.dumps({"id": identity, "command": "resume"})
                await operator.client.publish("thermorig/bench/command", payload, qos=1, retain=retain)
            async with scripted(tmp_path, broker.url) as daemon:
                assert "retained" in (await operator.next("reply/kept"))["reason"]
                await operator.command({"id": "l", "command": "list"}, "l")
    assert daemon.controls.calls == []


@pytest.mark.parametrize(
    ("payload", "identity", "reason"),
    [
        ('{"id": "a", "command": "abort", "expires": "2020-01-01T00:00:00Z"}', "a", "has expired"),
        ('{"id": "a", "command": "abort", "expires": "2999-01-01T00:00:00"}', "a", "timezone"),
        ('{"id": "a", "command": "abort"', "a", "not JSON"),
        ('{"id": "a", "command": "explode"}', "a", "command: should be 'submit'"),
        ('{"id": "a", "command": "resume", "max_power": "1 kW"}', "a", "max_power: unknown key"),
        ('{"id": "a", "command": "cancel"}', "a", "cancel needs the key item"),
        ('{"id": "a", "command": "cancel", "item": true}', "a", "item: write an item's id"),
        ('{"id": "a", "command": "abort", "item": 1}', "a", "no other command takes it"),
        ('{"id": "a", "command": "move", "item": 1}', "a", "move needs the key to"),
        ('{"id": "a", "command": "retest", "item": "all"}', "a", "retest takes one item"),
        ('{"id": "a", "command": "resume", "specimen": "s"}', "a", "is for confirm"),
        ('{"id": "a", "command": "submit", "campaign": 3}', "a", "campaign: write its text"),
        ('{"id": "a", "command": "submit", "campaign": {"name": null}}', "a", "null is not a value"),
        ('{"id": "a/#", "command": "abort"}', None, "id: should be up to 64 letters"),
        ('{"id": "a\\n", "command": "abort"}', None, "id: should be up to 64 letters"),
        ('{"command": "submit", "campaigns": {"specimen": {"id": "s"}}}', None, "unknown key"),
        ("[" * 100_000, None, "not JSON"),
        ('"abort"', None, "must be a JSON object"),
    ],
    ids=lambda value: str(value)[:60],
)
async def test_a_bad_command_is_refused_with_its_reason(payload, identity, reason):
    controls = FakeControls()
    reply = await Dispatcher(controls, monitor_only=False).answer(payload.encode())
    assert (reply.id, reply.ok, controls.calls) == (identity, False, [])
    assert reason in reply.reason


async def test_an_abort_does_not_wait_for_a_campaign_to_be_checked():
    controls = FakeControls()
    controls.checked.clear()
    dispatcher, campaign = Dispatcher(controls, monitor_only=False), {"runs": [{"specimen": {"id": 'a"\n'}}]}
    submit = json.dumps({"id": "s", "command": "submit", "campaign": campaign}).encode()
    twice = asyncio.gather(dispatcher.answer(submit), dispatcher.answer(submit))
    assert (await dispatcher.answer(b'{"id": "a", "command": "abort"}')).ok
    controls.checked.set()
    assert [reply.duplicate for reply in await twice] == [False, True]
    first, (_, text) = controls.calls
    assert (first, tomllib.loads(text)) == ("abort", campaign)


async def test_a_campaign_can_raise_no_limit_name_no_file_and_load_no_code(tmp_path):
    (tmp_path / "specimens.csv").write_text("id\nculm-07\n")
    campaigns = {
        "the rig's limit": campaign_text({"heat": {"setpoint": "200 degC"}}),
        "safety: unknown key": campaign_text(safety={"max_temperature": "300 degC"}),
        "cannot name a file": campaign_text({"specimens": str(tmp_path / "specimens.csv")}),
        "unknown method": campaign_text({"method": "json:loads"}),
    }
    port = free_port()
    async with (
        rehearsal(tmp_path, mqtt={"listen": f"127.0.0.1:{port}"}) as rig,
        subscribed(f"mqtt://127.0.0.1:{port}") as operator,
    ):
        for number, (reason, campaign) in enumerate(campaigns.items()):
            command = {"id": str(number), "command": "submit", "campaign": campaign}
            assert reason in (await operator.command(command, number, rig="bench-1"))["reason"]
        assert rig.supervisor.queue().items == []


async def test_a_monitor_only_rig_only_lists(tmp_path):
    with Mosquitto(tmp_path) as broker:
        async with (
            scripted(tmp_path, broker.url, monitor_only=True) as daemon,
            subscribed(broker.url) as client,
        ):
            assert "monitor-only" in (await client.command({"id": "a", "command": "abort"}, "a"))["reason"]
            assert (await client.command({"id": "b", "command": "list"}, "b"))["ok"]
    assert daemon.controls.calls == []


async def test_the_embedded_broker_checks_its_password(tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    (tmp_path / "secret").write_text("s3crét\n", encoding="utf-8")
    async with scripted(tmp_path, username="rig", password_file="secret") as daemon:
        for username, password in (None, ""), ("rig", ""), ("rig", "wrong"), ("other", "s3crét"):
            monkeypatch.setenv("THERMORIG_MQTT_PASSWORD", password)
            with pytest.raises(aiomqtt.MqttError, match="Not authorized"):
                async with subscribed(daemon.url, username=username):
                    pass
        async with subscribed(daemon.url, username="rig") as viewer:
            await viewer.next("status", status="online")
    assert "s3crét" not in caplog.text + daemon.url


async def test_tls_checks_both_ends(tmp_path, caplog):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
    for name, identity in ("broker", "127.0.0.1"), ("client", "bench.example"):
        issued = authority.issue_cert(identity, common_name=name)
        issued.private_key_and_cert_chain_pem.write_to_path(tmp_path / f"{name}.pem")
    config = (
        f"listener {{port}} 127.0.0.1\ncafile {tmp_path}/ca.pem\ncertfile {tmp_path}/broker.pem\n"
        f"keyfile {tmp_path}/broker.pem\nrequire_certificate true\nuse_identity_as_username true\n"
    )
    good = {"ca": tmp_path / "ca.pem", "certificate": tmp_path / "client.pem"}
    with Mosquitto(tmp_path, config) as broker:
        url = broker.url.replace("mqtt:", "mqtts:")
        async with scripted(tmp_path, url, **good), subscribed(url, **good) as viewer:
            assert (await viewer.command({"id": "a", "command": "pause"}, "a"))["ok"]
        with pytest.raises(aiomqtt.MqttError):
            async with subscribed(url, ca=good["ca"]):
                pass
        async with scripted(tmp_path, url, **good | {"ca": "other.pem"}):
            await until(lambda: "certificate verify failed" in caplog.text)


@pytest.mark.parametrize(
    ("url", "table", "message"),
    [
        ("mqtt://me:hunter2@localhost", {}, "--mqtt: a password has no place in the URL"),
        ("me:hunter2@localhost", {}, "--mqtt: write the broker as"),
        ("mqtt://localhost:1883?password=hunter2", {}, "--mqtt: write the broker as"),
        ("mqtt://localhost:99999", {}, "--mqtt: write the broker as"),
        ("mqtt://a..b", {}, "--mqtt: write the broker as"),
        (None, {"broker": "mqtts://me:hunter2/@localhost"}, "mqtt.broker: a password has no place"),
        (None, {"password": "hunter2"}, "mqtt.password: unknown key; did you mean 'password_file'"),
        (None, {"username": "me", "password_file": "hunter2"}, "mqtt.password_file: No such file"),
        (None, {"password_file": "x"}, "mqtt.password_file: a password needs a username"),
        (None, {"username": "me"}, "mqtt.username: it has no password"),
        (None, {"listen": "0.0.0.0:0"}, "mqtt.listen: a broker beyond loopback needs credentials"),
        (None, {"listen": "1883"}, "mqtt.listen: write the address as HOST:PORT"),
        ("mqtt://localhost:1", {"ca": "ca.pem"}, "mqtt.ca: only TLS uses it"),
        ("mqtts://localhost:1", {"ca": "ca.pem"}, "mqtt.ca: there is no file"),
        ("mqtts://localhost:1", {"ca": __file__}, "holds no readable certificate"),
        ("mqtts://localhost:1", {"certificate": __file__}, "cannot be used"),
    ],
)
async def test_bad_settings_are_refused_without_echoing_a_password(url, table, message, tmp_path):
    with pytest.raises(InputError) as refusal:
        settings = validate(MqttSettings, table, "", "mqtt")
        async with scripted(tmp_path, url, **settings.model_dump(exclude_none=True)):
            pass
    assert message in str(refusal.value)
    assert "hunter2" not in str(refusal.value)


async def test_a_chosen_port_that_is_taken_is_refused(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="cannot listen on"):
        async with scripted(tmp_path, listen=f"127.0.0.1:{taken.getsockname()[1]}"):
            pass
