"""The disk under --out hangs or fills up while a real daemon heats. A separate process is the supply."""

import asyncio
import contextlib
import os
import sys
import time

import psutil
import pytest
from quick_rig import campaign_text, merged, write_campaign, write_rig

from support.daemon import BRISK, BRISK_RIG, ask_supply, locked, run_words, simulators, thermorig
from support.remote import Mosquitto, operated, until
from thermorig.daemon.records.recording import Recording
from thermorig.daemon.records.result_file import load_result

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="FIFOs and prlimit")]
TWO_SPECIMENS = campaign_text(BRISK, merged(BRISK, {"specimen": {"id": "next"}}))
AT_ONCE, WITHIN_SECONDS = 3, 15


@pytest.fixture
def url(tmp_path):
    write_rig(tmp_path, **BRISK_RIG)
    write_campaign(tmp_path, BRISK)
    with simulators(tmp_path), Mosquitto(tmp_path) as broker:
        yield broker.url


def is_on(folder):
    return ask_supply(folder, "OP1?") == "1"


async def time_until_off(folder):
    began = time.monotonic()
    await until(lambda: not is_on(folder))
    return time.monotonic() - began


@contextlib.asynccontextmanager
async def heating(folder, url):
    async with operated(folder, url) as (daemon, operator):
        await operator.tell("submit", campaign=TWO_SPECIMENS)
        await operator.next("readings", state="heat")
        assert is_on(folder)
        yield daemon, operator


@contextlib.contextmanager
def hung(folder):
    """The recording, the queue and the campaign's manifest."""
    manifest = next(folder.glob("runs/campaigns/*")) / ".campaign.json.partial"
    os.mkfifo(manifest)
    with locked(*folder.glob("runs/2*/recording.sqlite"), *folder.glob("runs/queues/*.sqlite")):
        yield
    manifest.unlink()


async def assert_held_after_a_restart(folder, url):
    async with operated(folder, url) as (_, operator):
        await operator.next("state", state="fault")
        queue = operator.on("queue")[-1]
        assert queue["held"].startswith("disk_full")
        assert [item["status"] for item in queue["items"]] == ["failed", "pending"]
        assert not is_on(folder)
        assert (await operator.tell("acknowledge"))["ok"]
        await operator.next("state", specimen="next")


@pytest.mark.parametrize("stop", ["abort", "pause"])
async def test_a_stop_works_while_the_disk_hangs(tmp_path, url, stop):
    async with heating(tmp_path, url) as (_, operator):
        with hung(tmp_path):
            began = time.monotonic()
            assert (await operator.tell(stop))["ok"]
            await time_until_off(tmp_path)
            assert time.monotonic() - began < AT_ONCE


async def test_a_signal_turns_the_heat_off_while_the_disk_hangs_and_says_what_it_stopped(tmp_path, url):
    async with heating(tmp_path, url) as (daemon, operator):
        with hung(tmp_path):
            daemon.terminate()
            assert await time_until_off(tmp_path) < AT_ONCE
            alarm = await operator.next("alarm", cause="interrupted")
            await until(lambda: daemon.poll() is not None)
    assert "SIGTERM stopped the run of thin" in alarm["message"] and "not be repeated" in alarm["message"]


async def test_a_hung_disk_trips_within_seconds_and_the_hold_survives_a_kill(tmp_path, url):
    async with heating(tmp_path, url) as (daemon, operator):
        with hung(tmp_path):
            assert await time_until_off(tmp_path) < WITHIN_SECONDS
            alarm = await operator.next("alarm", severity="trip")
            assert (alarm["cause"], "does not answer" in alarm["message"]) == ("disk_full", True)
            await operator.next("readings", state="fault")
            daemon.kill()
            daemon.wait()
    await assert_held_after_a_restart(tmp_path, url)


async def test_a_disk_that_comes_back_gets_all_that_was_measured_meanwhile(tmp_path, url):
    async with heating(tmp_path, url) as (_, operator):
        with hung(tmp_path):
            result = await operator.next("result", outcome="tripped")
        folder = tmp_path / "runs" / result["run"]
        assert (await until(lambda: load_result(folder))).cause == result["cause"]
    with Recording(folder) as run:
        [trip] = [event for event in run.events if event.kind == "trip"]
        assert len(run.series("resistor").between(trip.time - 5, trip.time).time) > 10


async def test_a_full_disk_does_not_lose_the_hold(tmp_path, url):
    async with heating(tmp_path, url) as (daemon, operator):
        psutil.Process(daemon.pid).rlimit(psutil.RLIMIT_FSIZE, (0, 0))
        await operator.next("alarm", cause="disk_full")
        await until(lambda: operator.on("queue")[-1]["items"][0]["status"] == "failed")
        daemon.terminate()
        await until(lambda: daemon.poll() is not None)
    await assert_held_after_a_restart(tmp_path, url)


async def test_start_up_turns_the_heat_off_before_it_needs_the_disk(tmp_path, url):
    assert ask_supply(tmp_path, "V1 5;OP1 1;OP1?") == "1"
    queue = tmp_path / "runs/queues/bench-1.run.sqlite"
    queue.parent.mkdir(parents=True)
    with locked(queue):
        status, _, errors = await asyncio.to_thread(thermorig, tmp_path, *run_words())
    assert not is_on(tmp_path)
    assert (status, "see to its disk" in errors) == (3, True)
