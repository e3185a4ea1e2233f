"""When a restart goes on by itself, and when it waits for a person."""

import contextlib
import shutil
import sqlite3
import time

import psutil
import pytest
from quick_rig import campaign_text, rehearsal, write_rig

from support import ROOT
from support.daemon import locked
from support.remote import Mosquitto, operated, subscribed, until
from thermorig.daemon.config.campaign import parse_campaign
from thermorig.daemon.config.rig import load_rig
from thermorig.daemon.records.disk import DiskFault
from thermorig.daemon.scheduler import queue_file, stop_note
from thermorig.daemon.scheduler.queue import Queue
from thermorig.daemon.scheduler.recovery import left_unsafe, take_over


@pytest.fixture
def path(tmp_path, monkeypatch):
    """The released format, with one item done and one pending."""
    monkeypatch.setattr(stop_note, "_MEMORY", tmp_path)
    monkeypatch.setattr(queue_file, "_LOCK_PATIENCE", 0.01)
    return shutil.copy(ROOT / "tests/formats/1/queues/bench-1.serve.simulated.sqlite", tmp_path / "queue")


@contextlib.asynccontextmanager
async def until_killed(path, *, rehearsal=False):
    with contextlib.closing(Queue(path)) as queue:
        take_over(queue, rehearsal=rehearsal)
        await queue.saved()
        await queue._note.written()
        yield queue
        await queue._note.written()


@contextlib.asynccontextmanager
async def on_a_failed_disk(path):
    with contextlib.ExitStack() as disk:
        async with until_killed(path) as queue:
            disk.enter_context(locked(path))
            yield queue
            with pytest.raises(DiskFault):
                await queue.saved()
        queue._writer._thread.join()


async def after_a_restart(path, **keys):
    async with until_killed(path, **keys) as queue:
        return (queue.flag("held") or "").partition(":")[0], bool(queue.flag("paused"))


def restart_the_pc(monkeypatch):
    monkeypatch.setattr(psutil, "boot_time", lambda: time.time() + 1)


async def test_a_kill_that_hid_nothing_lets_the_queue_go_on(path):
    async with until_killed(path) as queue:
        queue.set_flag("held", "over_temperature: too hot")
        queue.set_flag("held", None)
        queue.start(queue.next(), "run")
        await queue.saved()
    assert await after_a_restart(path) == ("", False)


@pytest.mark.parametrize("rehearsal", [False, True])
async def test_a_trip_that_was_not_saved_holds_every_later_start(path, rehearsal):
    async with on_a_failed_disk(path) as queue:
        queue.set_flag("held", "over_temperature: too hot")
        queue.set_flag("paused", "yes")
    with contextlib.closing(Queue(path)) as queue:
        assert left_unsafe(queue)
    for _ in range(2):
        assert await after_a_restart(path, rehearsal=rehearsal) == ("over_temperature", False)


async def test_a_cancellation_that_was_not_saved_pauses_the_next_start(path):
    async with on_a_failed_disk(path) as queue:
        queue.drop(queue.unfinished(), "cancelled", "on request")
    assert await after_a_restart(path) == ("", True)


@pytest.mark.parametrize(("rehearsal", "held"), [(False, "unclean_end"), (True, "")])
async def test_a_power_cut_holds_a_real_rig(path, monkeypatch, rehearsal, held):
    async with until_killed(path):
        pass
    restart_the_pc(monkeypatch)
    assert await after_a_restart(path, rehearsal=rehearsal) == (held, False)


async def test_an_orderly_end_leaves_no_note_and_needs_none(path, monkeypatch):
    async with until_killed(path) as queue:
        await queue.leave()
    assert list(path.parent.iterdir()) == [path]
    restart_the_pc(monkeypatch)
    assert await after_a_restart(path) == ("", False)


async def test_a_queue_of_version_1_is_migrated_whole_and_takes_a_campaign(path):
    def rows():
        with contextlib.closing(sqlite3.connect(path)) as db:
            campaigns = [row[:4] for row in db.execute("SELECT * FROM campaigns")]
            return (
                db.execute("PRAGMA user_version").fetchone(),
                [*db.execute("SELECT * FROM items")],
                campaigns,
            )

    version, items, campaigns = rows()
    items = [(*row, None) for row in items]  # with no expected duration
    async with until_killed(path) as queue:
        assert (version, rows(), queue.flag("held")) == ((1,), ((2,), items, campaigns), None)
        added = await queue.add(
            "new", parse_campaign(campaign_text(), load_rig(write_rig(path.parent))), "key"
        )
        kept = queue.current()
    async with until_killed(path) as queue:
        assert (queue.current(), await queue.submitted_by("key")) == (kept, added)
        assert [item.id for item in kept] == [1, 2, 3]


async def test_a_queue_of_version_1_that_died_during_a_run_holds_a_real_rig(path):
    with contextlib.closing(sqlite3.connect(path)) as db, db:
        db.execute("UPDATE items SET status = 'running' WHERE id = 2")
    assert await after_a_restart(path) == ("unclean_end", False)


async def test_a_campaign_that_could_not_be_saved_is_refused_and_never_runs(path):
    campaign = parse_campaign(campaign_text(), load_rig(write_rig(path.parent)))
    async with until_killed(path) as queue:
        before = queue.unfinished()
        with locked(path), pytest.raises(DiskFault):
            await queue.add("new", campaign, "key")
        assert (queue.unfinished(), await queue.submitted_by("key")) == (before, [])
    async with until_killed(path) as queue:
        assert queue.unfinished() == before


async def test_a_run_that_was_aborted_just_before_a_crash_does_not_start_again(tmp_path):
    async with rehearsal(tmp_path) as rig:
        [item] = await rig.queue_manager.add(
            parse_campaign(campaign_text(restart_interrupted=True), rig.apparatus.rig)
        )
        rig.queue_manager.queue.start(item, "never-made")
        rig.supervisor.abort()
    async with rehearsal(tmp_path) as rig:
        assert [item.status for item in rig.supervisor.queue().items] == ["cancelled"]


async def test_a_submit_that_is_sent_again_after_a_restart_is_queued_once(tmp_path):
    async def start_and_send(*commands):
        async with (
            rehearsal(tmp_path, mqtt={"broker": broker.url}) as rig,
            subscribed(broker.url) as operator,
        ):
            replies = [await operator.command(command, "a", rig="bench-1") for command in commands]
            return *replies, len(rig.supervisor.queue().items)

    submit = {"id": "a", "command": "submit", "campaign": campaign_text()}
    with Mosquitto(tmp_path) as broker:
        first, _ = await start_and_send(submit)
        again, queued = await start_and_send(submit | {"expires": "2020-01-01T00:00:00Z"})
        assert (again["ok"], again["duplicate"], again["items"], queued) == (True, True, first["items"], 1)
        other, queued = await start_and_send(submit | {"campaign": campaign_text(name="other")})
        assert (other["duplicate"], queued) == (False, 2)


@pytest.mark.slow
async def test_results_and_alarms_for_an_absent_broker_outlive_a_kill(tmp_path):
    write_rig(tmp_path)
    fault = {"simulate": {"faults": [{"kind": "supply_trip", "phase": "heat", "at": 5}]}}
    words = "--simulate", "--speed", "100"
    with Mosquitto(tmp_path) as broker:
        async with operated(tmp_path, broker.url, *words) as (daemon, operator):
            await operator.tell("submit", campaign=campaign_text(fault))
            broker.stop()
            await until(lambda: list(tmp_path.glob("runs/2*/report.html")))
        broker.start()
        async with subscribed(broker.url) as viewer:
            for _ in range(2):
                async with operated(tmp_path, broker.url, *words) as (daemon, _):
                    daemon.terminate()
                    await until(lambda: daemon.poll() is not None)
    [result], [alarm] = viewer.on("result"), viewer.on("alarm")
    assert (result["outcome"], alarm["cause"], alarm["run"]) == ("tripped", "supply_trip", result["run"])
    assert result["boot"] == alarm["boot"] == operator.heard[0][1]["boot"]
