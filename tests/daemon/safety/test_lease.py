import asyncio
import json
import os
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import quote

import pytest
from pydantic import BaseModel, Field

from support.stand_ins import FakeGuards, FakeTime
from thermorig.daemon.safety import lease as module
from thermorig.daemon.safety import lock
from thermorig.daemon.safety.lease import Lease
from thermorig.daemon.system.failures import Fault

LOG = Path("thermorig.log")
ALERTS = '{"rig": "a"}'
EXPIRED = ("lease_expired", "the daemon stood still for longer than its lease on the heat")
LOST = ("guard_lost", "the guard process has died or stopped answering")


@pytest.fixture
async def time(monkeypatch):
    return FakeTime(monkeypatch, module).drive_the_loop()


@pytest.fixture
def guards(monkeypatch, time):
    monkeypatch.setattr(module, "Child", guards := FakeGuards())
    return guards


@pytest.fixture
def lease(guards):
    return Lease([], LOG, 2.5)


class Options(BaseModel):
    table: Path = Field(alias="file")


def test_the_guard_gets_its_orders_and_leaves_its_note_where_the_next_daemon_looks(
    guards, monkeypatch, tmp_path
):
    monkeypatch.setattr(lock, "FOLDER", tmp_path)
    sources = [SimpleNamespace(name="oven", driver_name="mine", options=Options(file="a"))]
    Lease(sources, LOG, 7)
    [guard] = guards
    assert (guard.module, guard.log, guard.heard[1:]) == (
        "thermorig.daemon.safety.guard",
        LOG,
        ["patience 0.0"],
    )
    orders = json.loads(guard.heard[0])
    Path(orders.pop("note")).write_text("why")
    described = {"name": "oven", "driver": "mine", "options": {"file": "a"}}
    assert orders == {"sources": [described], "lease": 7, "pid": os.getpid(), "log": str(LOG)}
    assert [Lease(given, LOG, 7).last_kill() for given in ([], sources)] == [None, "why"]


def test_each_word_reaches_the_guard(lease, guards):
    states = [(lease.held, lease.helping)]
    for tell in lease.hold, lease.call_for_help, lease.release:
        tell()
        states.append((lease.held, lease.helping))
    assert states == [(False, False), (True, False), (False, True), (False, False)]
    assert guards[0].heard[2:] == ["hold", "help", "release"]


def test_a_lease_runs_out_only_while_it_is_held(lease, time):
    time.sleep(9)
    assert lease.breach() is None
    lease.hold()
    time.sleep(2.5)
    assert lease.breach() is None
    time.sleep(0.01)
    assert lease.breach() == EXPIRED


def test_a_lease_that_the_guard_has_ended_is_not_renewed_but_may_be_taken_anew(lease, guards):
    lease.hold()
    guards[0].say("expired")
    lease.hold()
    assert lease.breach() == EXPIRED
    lease.release()
    lease.hold()
    assert lease.breach() is None


def test_a_guard_that_stops_answering_is_lost(lease, guards, time):
    guards[0].answering, breaches = False, []
    for _ in range(4):
        lease.hold()
        breaches.append(lease.breach())
        time.sleep(1.25)
    assert breaches == [None, None, None, LOST]


async def test_a_dead_guard_is_replaced_and_the_new_one_gets_the_same_orders(lease, guards):
    lease.set_patience(10.0)
    lease.set_alerts(rig="a")
    await lease.ready()
    guards[0].running = False
    assert lease.breach() == LOST
    await lease.ready()
    assert (len(guards), guards[1].heard[1:], lease.breach()) == (
        2,
        ["patience 10.0", f"alerts {quote(ALERTS)}"],
        None,
    )


def test_a_guard_that_keeps_dying_is_not_restarted_in_a_rush(lease, guards, time):
    for _ in range(11):
        guards[-1].running = False
        lease.replace_lost_guard()
        time.sleep(1)
    assert [guard.ended for guard in guards] == ["killed", "killed", None]


async def test_nothing_may_heat_until_a_slow_guard_is_ready(guards, time):
    guards.answering = False
    lease = Lease([], LOG, 2.5)
    time.sleep(30)
    asyncio.get_running_loop().call_later(9.5, guards[0].say, "ready")
    assert lease.breach() == LOST
    await lease.ready()
    assert (time.now, len(guards), lease.breach()) == (pytest.approx(1039.5, abs=0.05), 1, None)


@pytest.mark.parametrize(("can_start", "waited"), [(True, 60), (False, 0)])
async def test_a_guard_that_does_not_start_is_a_fault(lease, guards, time, monkeypatch, can_start, waited):
    guards[0].running = guards.answering = False
    if not can_start:
        monkeypatch.setattr(module, "Child", lambda *_: os.close(-1))
    with pytest.raises(Fault, match=r"^the guard process did not start, .* see thermorig.log$"):
        await lease.ready()
    assert time.now == pytest.approx(1000 + waited, abs=0.05)


@pytest.mark.parametrize(
    ("off", "patience", "ready", "stays"),
    [(False, 10, True, True), (True, 10, True, False), (False, 0, True, False), (False, 10, False, False)],
)
async def test_the_guard_stays_behind_only_where_it_can_help(guards, off, patience, ready, stays):
    guards.answering = ready
    lease = Lease([], LOG, 2.5)
    lease.set_patience(patience)
    await lease.close(off=off)
    assert guards[0].ended == ("let go" if stays else "closed after 0 s")
