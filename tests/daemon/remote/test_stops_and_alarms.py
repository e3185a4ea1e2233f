"""A stop always stops, and whoever comes late still learns what is wrong. A whole daemon, on Mosquitto."""

import asyncio
import json
from datetime import datetime, timedelta

import pytest
from quick_rig import campaign_text, rehearsal

from support.remote import Mosquitto, scripted, subscribed, until
from thermorig.daemon.commands import cli
from thermorig.daemon.commands._batch import run_campaign
from thermorig.daemon.commands._daemon import Started
from thermorig.daemon.config.campaign import parse_campaign
from thermorig.daemon.remote import dispatcher
from thermorig.daemon.safety.trip import Trip
from thermorig.daemon.service import Daemon

ENDLESS = campaign_text({"acquire": {"window": "99 h", "timeout": "99 h"}})


@pytest.fixture
def url(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker.url


@pytest.fixture
async def rig(tmp_path, url):
    async with rehearsal(tmp_path, speed=300, mqtt={"broker": url}) as rig:
        working = asyncio.create_task(rig.supervisor.work(until_done=False))
        yield rig
        rig.supervisor.shut_down("SIGTERM")
        await working


@pytest.fixture
async def operator(url):
    async with subscribed(url) as operator:
        yield operator


@pytest.fixture
def status(url, capsys):
    async def run(*words):
        return await asyncio.to_thread(cli.main, ["status", "--mqtt", url, *words]), capsys.readouterr().out

    return run


def statuses(rig):
    return [item.status for item in rig.queue_manager.queue.current()]


@pytest.mark.parametrize(
    ("button", "retain"),
    [
        ({"id": "stop-button", "command": "abort"}, False),
        ({"id": "stop-button", "command": "pause"}, False),
        ({"command": "abort"}, True),
    ],
)
async def test_a_stop_button_works_in_every_run(rig, operator, button, retain):
    for _ in range(2):
        await operator.tell("submit", campaign=ENDLESS)
        await operator.tell("resume")
        await until(lambda: rig.lab.heating)
        assert (await operator.command(button, button.get("id", "_"), rig="bench-1", retain=retain))["ok"]
        assert rig.apparatus.heater.on_since is None
        await until(lambda: not rig.lab.heating)


@pytest.mark.parametrize("button", [{"id": "stop-button", "command": "abort"}, {"command": "abort"}])
async def test_a_button_pressed_twice_spares_the_next_campaign(rig, operator, button):
    for _ in range(2):
        await operator.tell("submit", campaign=ENDLESS)
    for _ in range(2):
        assert (await operator.command(button, button.get("id", "_"), rig="bench-1"))["ok"]
    await operator.next("state", state="paused")
    assert statuses(rig) == ["pending"]


async def test_an_abort_holds_back_a_campaign_that_was_still_being_checked(rig, operator):
    submitting = asyncio.create_task(rig.supervisor.submit(ENDLESS))
    await asyncio.sleep(0)
    rig.supervisor.abort()
    await submitting
    assert rig.supervisor.queue().paused


async def test_an_abort_while_run_starts_up_ends_its_campaign(tmp_path):
    async with rehearsal(tmp_path) as rig:
        rig.supervisor.abort()
        daemon = Daemon(rig.supervisor, rig.queue_manager, rig.apparatus, rig.worker)
        campaign = parse_campaign(campaign_text(), rig.apparatus.rig)
        outcome = await run_campaign(Started(daemon, rig.bus, None), campaign)
    assert ([item.status for item in outcome.items], outcome.results) == (["cancelled"], [])


async def test_a_command_without_an_id_acts_each_time(tmp_path, url, operator):
    submit = {"command": "submit", "campaign": "text"}
    async with scripted(tmp_path, url) as daemon:
        for command in [{"command": "resume"}, submit] * 2:
            assert (await operator.command(command, "_"))["ok"]
    assert daemon.controls.calls == ["resume", ("submit", "text")] * 2


async def test_a_stop_needs_neither_an_unused_id_nor_clocks_that_agree(tmp_path, url, operator, monkeypatch):
    class Tomorrow(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) + timedelta(days=1)

    monkeypatch.setattr(dispatcher, "datetime", Tomorrow)
    async with scripted(tmp_path, url) as daemon:
        for command in "resume", "pause":
            assert (await operator.command({"id": "button", "command": command}, "button"))["ok"]
        for command, status in ("resume", 2), ("abort", 0):
            assert await asyncio.to_thread(cli.main, [command, "--mqtt", url]) == status
    assert daemon.controls.calls == ["resume", "pause", "abort"]


async def test_a_critical_alarm_after_another_trip_is_retained_until_it_ends(rig, operator, url, status):
    async def active(*expected):
        def causes(client):
            return tuple(
                alarm["cause"] for message in client.on("alarms")[-1:] for alarm in message["alarms"]
            )

        await until(lambda: causes(operator) == expected)
        async with subscribed(url) as latecomer:
            await latecomer.next("alarms")
            assert causes(latecomer) == expected

    supply = rig.apparatus.heater.source.connection.instrument
    rig.apparatus.heater.latch(Trip("over_temperature", "too hot"))
    await active("over_temperature")
    assert (await status())[0] == 0
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(supply, "is_off", lambda: False)
        await rig.apparatus.heater.off()
        await active("cannot_confirm_off", "over_temperature")
        code, shown = await status()
        assert (code, "THE HEATER MAY BE ON" in shown, "too hot" in shown) == (3, True, True)
        code, shown = await status("--json")
        assert (code, json.loads(shown)["rigs"][0]["alarms"][0]["severity"]) == (3, "critical")
    await active("over_temperature")
    assert (await operator.tell("acknowledge"))["ok"]
    await active()
    assert (await status())[0] == 0


async def test_status_exits_3_if_any_rig_that_it_lists_is_offline(tmp_path, url, status):
    async with scripted(tmp_path, url, name="gone"):
        pass
    async with scripted(tmp_path, url, name="here") as _, subscribed(url, "thermorig/here/status") as viewer:
        await viewer.next("status")
        assert [(await status(*words))[0] for words in ([], ["--rig", "gone"], ["--rig", "here"])] == [
            3,
            3,
            0,
        ]
