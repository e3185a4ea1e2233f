"""Retests, the order of the queue, the time left, and vouching for a specimen."""

import asyncio
from datetime import UTC, datetime, timedelta

import pytest
from quick_rig import campaign_text, rehearsal

from thermorig.analysis.inputs.errors import InputError
from thermorig.daemon.events.messages import QueueChange, StateChange
from thermorig.daemon.scheduler.queue import Queue
from thermorig.daemon.scheduler.specimen_change import next_change

BRIEF = {"equilibrate": {"max_difference": "0.0001 K", "timeout": "22 s"}}


@pytest.fixture
async def rig(tmp_path):
    async with rehearsal(tmp_path, fits=False, confirm_specimen=False) as rehearsed:
        yield rehearsed


async def submit(rig, names, run=BRIEF, **policy):
    runs = [{"specimen": {"id": name}, **run} for name in names]
    return [item.id for item in await rig.supervisor.submit(campaign_text(*runs, **policy))]


def pending(rig):
    return "".join(item.specimen for item in rig.supervisor.queue().items if item.status == "pending")


def on_waiting(act):
    def listener(body):
        if isinstance(body, StateChange) and body.state == "waiting":
            asyncio.get_running_loop().call_soon(act, body.detail)

    return listener


def steps(story):
    return [change.specimen or change.state for change in story.states]


async def test_items_run_in_the_order_that_they_were_moved_into_even_after_a_restart(rig):
    a, b, c = await submit(rig, "abc")
    [d] = await submit(rig, "d")
    for item, place, order in (d, "first", "dabc"), (a, "last", "dbca"), (d, c, "bcda"), (a, c, "bacd"):
        rig.supervisor.move(item, place)
        assert pending(rig) == order
    await submit(rig, "e")
    await rig.queue_manager.queue.saved()
    reopened = Queue(rig.queue_manager.queue.path)
    reopened.close()
    assert [item.specimen for item in reopened.pending()] == list("bacde")
    assert [result.specimen for result in (await rig.work()).results] == list("bacde")
    with pytest.raises(InputError, match=f"no item {b} is pending"):
        rig.supervisor.move(b, "first")


async def test_work_passes_a_waiting_campaign_which_then_asks_for_its_specimen_ahead_of_its_time(rig):
    tonight = datetime.now(UTC) + timedelta(hours=5)
    await submit(rig, "nm", start_at=tonight, change="confirm")
    with pytest.raises(InputError, match="no work stands behind"):
        rig.supervisor.overtake()
    await submit(rig, "a", change="confirm")
    assert [item.specimen for item in rig.supervisor.overtake()] == ["a"]
    queue = rig.supervisor.queue()
    night = (queue.forecast.not_before - tonight).total_seconds()
    assert (pending(rig), night) == ("anm", pytest.approx(queue.forecast.pending * 2 / 3, abs=2))
    asked = []

    def answer(request):
        asked.append(request)
        rig.supervisor.cancel(None) if asked[1:] else rig.supervisor.confirm()

    assert steps(await rig.work(on_waiting(answer))) == ["waiting", "a", "waiting"]
    assert asked[1].startswith("put the specimen n on the rig, then confirm; it starts at")


async def test_a_retest_is_next_only_while_its_specimen_is_on_the_rig(rig):
    a, b = await submit(rig, "ab", change="confirm")
    with pytest.raises(InputError, match="has finished"):
        await rig.supervisor.retest(a)
    confirm = on_waiting(lambda _: rig.supervisor.confirm())
    await rig.work(confirm)
    await rig.supervisor.retest(a)  # on an idle rig, which still holds b
    await rig.supervisor.retest(b)  # which only the queue's file remembers
    assert steps(await rig.work(confirm)) == ["b", "waiting", "a"]
    with pytest.raises(InputError, match="no item 99 has finished"):
        await rig.supervisor.retest(99)


async def test_a_rig_that_asks_first_heats_nothing_under_a_wrong_id(tmp_path):
    refusals = []

    def answer(_):
        with pytest.raises(InputError, match="expects the specimen 'a', not 'b'") as refusal:
            rig.supervisor.confirm("b")
        refusals.append((refusal, rig.queue_manager.queue.flag("confirmed")))
        rig.supervisor.confirm("a")

    async with rehearsal(tmp_path, fits=False, confirm_specimen=True) as rig:
        await submit(rig, "aa", change="confirm")
        await submit(rig, "a", change="confirm")
        assert steps(await rig.work(on_waiting(answer))) == ["waiting", "a", "a", "waiting", "a"]
        assert len(refusals) == 2 and refusals[0][1] is None

        await submit(rig, "x", change="none")
        queue = rig.queue_manager.queue
        for simulated, ask_first, who in (False, True, "person"), (False, False, None), (True, True, None):
            assert next_change(queue, queue.next(), simulated=simulated, ask_first=ask_first) == who


async def test_the_time_left_is_corrected_by_the_runs_so_far(rig):
    await submit(rig, "ab", run={})
    forecasts, times = [], []

    def listener(body):
        if isinstance(body, QueueChange) and body.forecast and body.forecast.run:
            forecasts.append(body.forecast)
            times.append(rig.apparatus.clock.now())

    await rig.work(listener)
    first, second = forecasts
    assert (first.pending, second.pending) == (first.run, 0)
    assert second.run == pytest.approx(times[1] - times[0], abs=2) != first.run
    assert rig.supervisor.queue().forecast is None
