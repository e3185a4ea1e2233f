"""What may not happen on the control loop's thread: any call to a disk, and long work for a viewer."""

import asyncio
import contextlib
import io
import sqlite3
import sys
import time
import traceback

import aiohttp
import pytest
from quick_rig import campaign_text, merged, rehearsal, write_campaign

from support.daemon import BRISK, BRISK_RIG
from support.remote import ITEM, Mosquitto, ramp, scripted, subscribed, until
from support.reports import result, store
from thermorig.daemon.config.web import WebSettings
from thermorig.daemon.events.messages import QueueChange, StateChange
from thermorig.daemon.remote.web.equipment import Equipment
from thermorig.daemon.remote.web.server import serve_page
from thermorig.daemon.safety.trip import Trip

# All else that the system's modules offer counts as disk work, so that a call nobody thought of is caught.
HARMLESS = {
    "fspath",
    "getpid",
    "urandom",
    "cpu_count",
    "_path_normpath",
    "_path_splitroot_ex",
    "text_encoding",
}
SYSTEM = {"posix", "nt", "io", "_io", "_sqlite3", "_posixsubprocess"}
FILES = sqlite3.Connection, sqlite3.Cursor, io.FileIO, io.BufferedReader, io.BufferedWriter


@contextlib.contextmanager
def disk_calls():
    """Collects where this thread calls on a file, a folder or a database. Importing a module does too."""
    found = set()

    def notice(frame, event, function):
        if event != "c_call" or function.__name__ in HARMLESS:
            return
        if function.__module__ in SYSTEM or isinstance(function.__self__, FILES):
            callers = [caller.f_code.co_qualname for caller, _ in traceback.walk_stack(frame)]
            found.add(" < ".join([function.__qualname__, *callers[:12]]))

    sys.setprofile(notice)
    try:
        yield found
    finally:
        sys.setprofile(None)


def test_the_watch_on_disk_calls_sees_each_kind(tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "a")) as db, (tmp_path / "b").open("wb") as file:
        for call in tmp_path.exists, lambda: db.commit(), lambda: file.flush(), (tmp_path / "b").read_bytes:
            with disk_calls() as found:
                call()
            assert found


@pytest.mark.slow
async def test_no_disk_call_is_made_on_the_loop_through_runs_a_trip_and_every_stop(tmp_path):
    """In real time, since that is the path of a real rig."""
    quick = {
        "heat": {"setpoint": "60 degC", "within": "37.8 K"},
        "acquire": {"window": "0.6 s", "timeout": "1 s"},
    }
    short = merged(BRISK, {**quick, "cool": {"timeout": "1 s"}, "estimates": {"every": "0.5 s"}})
    with Mosquitto(tmp_path) as broker:
        async with (
            rehearsal(tmp_path, reports=True, speed=None, mqtt={"broker": broker.url}, **BRISK_RIG) as rig,
            subscribed(broker.url) as operator,
        ):

            async def heat_after(command, **keys):
                assert (await operator.tell(command, **keys))["ok"]
                await until(lambda: not rig.lab.heating)
                await until(lambda: rig.lab.heating)

            with disk_calls() as found:
                working = asyncio.create_task(rig.supervisor.work(until_done=False))
                await heat_after("submit", campaign=campaign_text(short, BRISK, BRISK))
                await operator.next("result", outcome="completed")
                await until(lambda: rig.lab.heating)
                for command in "list", "pause":
                    await operator.tell(command)
                await heat_after("resume")
                rig.apparatus.heater.latch(Trip("over_temperature", "too hot"))
                await operator.tell("abort")
                await operator.next("result", outcome="tripped")
                await operator.tell("acknowledge")
                await heat_after("submit", campaign=campaign_text(BRISK))
                rig.supervisor.shut_down("SIGTERM")
                await working
    assert not found, "\n".join(sorted(found))


@pytest.mark.slow
async def test_no_disk_call_is_made_on_the_loop_for_the_page(tmp_path):
    write_campaign(tmp_path)
    store(tmp_path / "old", result(), ticks=9)
    form = {
        "procedure": "campaign.toml",
        "fields": {"id": "a", "outer_diameter": "20", "wall_thickness": "2"},
    }
    posts = [
        ("sheet", {"procedure": "campaign.toml", "name": "day.csv", "content": "aWQKYQo="}),
        *[("specimens", form)] * 2,
        ("command", {"command": "move", "item": 2, "to": "first"}),
        ("command", {"command": "cancel", "item": "all"}),
        *[("command", {"command": "retest", "item": item}) for item in (1, 2)],
    ]
    gets = "live", "picture", "frame", "procedures", "runs", "trend", "result?run=old", "curves?run=old"
    web, equipment = WebSettings(listen="127.0.0.1:0"), Equipment(procedures=tmp_path)
    async with (
        rehearsal(tmp_path) as rig,
        serve_page("bench-1", rig.bus, rig.supervisor, web, tmp_path, tmp_path, equipment) as page,
        aiohttp.ClientSession(page, raise_for_status=True) as session,
    ):
        rig.bus.publish(ramp())
        await session.head("/")  # the client's own imports
        with disk_calls() as found:
            for path in *(f"api/{path}" for path in gets), "runs/old/result.json":
                await (await session.get(path)).read()
            for path, body in posts:
                await (await session.post(f"api/{path}", json=body)).read()
    assert not found, "\n".join(sorted(found))


async def longest_hold_up(work):
    """The most CPU time that the loop spends between two turns of a task, which load does not change."""
    task, longest = asyncio.ensure_future(work), 0.0
    while not task.done():
        before = time.thread_time()
        await asyncio.sleep(0.001)
        longest = max(longest, time.thread_time() - before)
    return longest, task.result()


@pytest.mark.slow
async def test_thirty_lists_of_a_long_queue_hold_the_loop_up_no_more_than_one(tmp_path):
    web = WebSettings(listen="127.0.0.1:0")
    async with (
        rehearsal(tmp_path) as rig,
        serve_page("bench-1", rig.bus, rig.supervisor, web, tmp_path, tmp_path) as page,
        aiohttp.ClientSession() as session,
    ):

        async def ask(number):
            command = {"id": f"n{number}", "command": "list"}
            async with session.post(f"{page}api/command", json=command) as response:
                return (await response.read()).count(b'"pending"')

        await rig.supervisor.submit(campaign_text({"repeat": 1000}, {"repeat": 1000}))
        one, _ = await longest_hold_up(ask(0))
        thirty, lengths = await longest_hold_up(asyncio.gather(*map(ask, range(30))))
    assert lengths == [2000] * 30
    assert thirty < 0.1 + 3 * one


@pytest.mark.parametrize("request_", ["GET api/live", "POST api/command"])
async def test_a_crowd_at_the_page_is_served_one_at_a_time(tmp_path, request_):
    method, route = request_.split()
    queue, turns, served_in = QueueChange(items=[ITEM] * 2000, paused=False, held=None), 0, []

    async def count_turns():
        nonlocal turns
        while True:
            await asyncio.sleep(0)
            turns += 1

    async def ask(session, number):
        body = {"id": f"n{number}", "command": "list"}
        async with session.request(method, daemon.page + route, json=body) as response:
            served_in.append(turns)
            return (await response.read()).count(b"culm-01")

    async with (
        scripted(tmp_path, web=WebSettings(listen="127.0.0.1:0")) as daemon,
        aiohttp.ClientSession() as session,
    ):
        daemon.controls.queue = lambda: queue
        for body in StateChange(state="heat"), queue:
            daemon.bus.publish(body)
        counting = asyncio.create_task(count_turns())
        assert await asyncio.gather(*(ask(session, number) for number in range(10))) == [2000] * 10
        counting.cancel()
    assert len(set(served_in)) == 10, "the loop turns between any two answers"
