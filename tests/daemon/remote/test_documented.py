"""A real daemon on the Mosquitto of docs/mqtt.md, steered by that page's own commands."""

import asyncio
import contextlib
import json
import os
import re
import signal
import subprocess
import tomllib

import jsonschema
import pytest
import trustme
from quick_rig import campaign_text, write_rig

from support import ROOT, program
from support.remote import Mosquitto, kill, serving, subscribed, until
from thermorig.daemon.commands import cli
from thermorig.daemon.remote.mqtt.topics import TOPICS
from thermorig.daemon.schemas import schema_of
from thermorig.simulators.setup import simulate_model

PAGE = (ROOT / "docs" / "mqtt.md").read_text(encoding="utf-8")
PASSWORDS = {user: f"{user}'s pa55 word" for user in ("bench-1", "operator", "viewer")}


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)


class Lab:
    def __init__(self, folder):
        self.folder = folder
        authority = trustme.CA()
        issued = authority.issue_cert("127.0.0.1")
        authority.cert_pem.write_to_path(folder / "ca.pem")
        issued.cert_chain_pems[0].write_to_path(folder / "broker.pem")
        issued.private_key_pem.write_to_path(folder / "broker.key")
        (folder / "rights").write_text(*blocks("text"))
        (folder / "passwords").touch(0o600)
        for user, password in PASSWORDS.items():
            subprocess.run(
                [program("mosquitto_passwd"), "-b", folder / "passwords", user, password], check=True
            )
            (folder / user).write_text(password)
        (folder / "mqtt-password").write_text(PASSWORDS["bench-1"])
        [config] = blocks("ini")
        self.broker = Mosquitto(
            folder, config.replace("/etc/mosquitto", str(folder)).replace("8883", "{port} 127.0.0.1")
        )
        write_rig(folder, **tomllib.loads(self.here(*blocks("toml"))))

    def here(self, text):
        return text.replace("broker.example", "127.0.0.1").replace("8883", str(self.broker.port))

    def connected(self, user):
        access = {"username": user, "password_file": self.folder / user, "ca": self.folder / "ca.pem"}
        return subscribed(f"mqtts://127.0.0.1:{self.broker.port}", **access)

    @contextlib.contextmanager
    def shell(self, user, lines, **options):
        program("mosquitto_pub")
        script = self.here(blocks("sh")[0] + lines)
        environment = os.environ | {"MQTT_USER": user, "MQTT_PASSWORD": PASSWORDS[user]}
        with subprocess.Popen(
            [program("sh"), "-ec", script], cwd=self.folder, env=environment, **options
        ) as shell:
            try:
                yield shell
            finally:
                kill(shell)

    async def type(self, user, lines):
        with self.shell(user, lines) as shell:
            assert await asyncio.to_thread(shell.wait) == 0


@pytest.fixture
def lab(tmp_path):
    lab = Lab(tmp_path)
    with lab.broker:
        yield lab


async def test_the_documented_commands_steer_a_rig_whose_messages_meet_their_schemas(lab):
    _, follow, submit, abort = blocks("sh")
    followed = lab.folder / "followed"
    with followed.open("wb") as terminal, lab.shell("viewer", follow, stdout=terminal):
        async with lab.connected("viewer") as viewer:
            with serving(lab.folder, speed=300) as daemon:
                await viewer.next("state", state="idle")
                await lab.type("operator", submit)
                await viewer.next("state", state="heat")
                await lab.type("viewer", abort)
                await viewer.next("estimate")
                assert [command["command"] for command in viewer.on("command")] == ["submit"]
                assert not viewer.on("result")
                await lab.type("operator", abort)
                await viewer.next("result", outcome="aborted")

                fault = {"kind": "open_thermocouple", "channel": "resistor", "phase": "heat"}
                campaign = campaign_text({"simulate": {"faults": [fault]}})
                command = json.dumps({"id": "second", "command": "submit", "campaign": campaign})
                (lab.folder / "second.json").write_text(command)
                await lab.type("operator", "pub -t thermorig/bench-1/command -f second.json")
                await viewer.next("alarm", severity="trip")
                daemon.send_signal(signal.SIGTERM)
                await viewer.next("status", status="offline", cause="stopped")
                await until(lambda: daemon.poll() is not None and b'"stopped"' in followed.read_bytes())

    states = re.findall(
        r'^thermorig/bench-1/state .*?"state":"(\w+)"', followed.read_text("utf-8"), re.MULTILINE
    )
    assert re.match("(idle )+equilibrate heat .*idle equilibrate heat fault", " ".join(states))
    assert [body["ok"] for topic, body in viewer.heard if "/reply/" in topic] == [True] * 3
    validators = {
        name: jsonschema.Draft202012Validator(schema_of(name, simulate_model))
        for name in [*TOPICS, "command"]
    }
    for topic, body in viewer.heard:
        validators[topic.split("/")[2]].validate(body)
    assert {topic.split("/")[2] for topic, _ in viewer.heard} == validators.keys()
    for file in lab.folder / "serve.log", *(lab.folder / "runs").rglob("*"):
        assert file.is_dir() or b"pa55" not in file.read_bytes(), file


async def test_a_killed_daemon_is_offline_until_it_starts_again(lab, capsys, monkeypatch):
    async def status(user):
        words = ["status", "--rig", "rig.toml", "--username", user, "--password-file", "viewer", "--json"]
        await asyncio.to_thread(cli.main, words)
        return json.loads(capsys.readouterr().out)

    monkeypatch.chdir(lab.folder)
    async with lab.connected("viewer") as viewer:
        with serving(lab.folder, speed=1) as daemon:
            first = await viewer.next("status", status="online")
            kill(daemon)
            await viewer.next("status", status="offline", cause="lost", boot=first["boot"])
            assert (await status("viewer"))["rigs"][0]["status"] == "offline"
        with serving(lab.folder, speed=1):
            await until(lambda: viewer.on("status")[-1]["boot"] != first["boot"])
            assert (await status("viewer"))["rigs"][0]["status"] == "online"
    assert "check the username and the password" in (await status("operator"))["error"]
