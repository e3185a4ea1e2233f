"""The queue: failures, people, times and restarts."""

import asyncio
import contextlib
import itertools
import json
import random
from datetime import UTC, datetime, timedelta

import pytest
import pytest_asyncio
from quick_rig import campaign_text, merged, rehearsal, write_campaign, write_rig

from support.daemon import run_words, started, thermorig, wait_for
from thermorig.analysis.inputs.errors import InputError
from thermorig.daemon.events.messages import RunningEstimate, StateChange
from thermorig.daemon.records.recording import Recording

pytestmark = pytest.mark.asyncio(loop_scope="module")
NEVER_SETTLES = {"equilibrate": {"max_difference": "0.0001 K", "timeout": "25 s"}}
RELAYS = {"driver": "modbus-relay", "address": "COM9", "outputs": {"next": 0}}


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def rig(tmp_path_factory):
    folder = tmp_path_factory.mktemp("campaigns")
    async with rehearsal(folder, instruments={"relays": RELAYS}, confirm_specimen=False) as rehearsed:
        yield rehearsed


def named(name, **keys):
    return merged({"specimen": {"id": name}}, keys)


def statuses(rig):
    return [(item.status, item.attempts) for item in rig.supervisor.queue().items]


def once(state, action):
    """Acts as a command would: from the loop, soon after the state is first entered."""
    pending = [action]

    def listener(body):
        if isinstance(body, StateChange) and body.state == state and pending:
            asyncio.get_running_loop().call_soon(pending.pop())

    return listener


def both(*listeners):
    return lambda body: [listener(body) for listener in listeners]


@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        ({}, [("failed", 1), ("failed", 1)]),
        ({"on_failure": "retry", "retries": 2}, [("failed", 3), ("failed", 3)]),
        ({"on_failure": "stop"}, [("failed", 1), ("cancelled", 0)]),
    ],
)
async def test_a_failed_run_is_skipped_retried_or_ends_the_campaign(rig, policy, expected):
    story = await rig.play(NEVER_SETTLES, NEVER_SETTLES, **policy)
    assert statuses(rig) == expected
    assert len(story.results) == sum(status == "failed" for status, _ in expected)


async def test_a_trip_holds_the_queue_until_it_is_acknowledged(rig):
    fault = {"simulate": {"faults": [{"kind": "supply_trip", "phase": "heat", "at": 5}]}}
    await rig.play(fault, on_failure="retry")
    assert (await rig.work()).states == []
    rig.supervisor.acknowledge()
    [result] = (await rig.work()).results
    assert (result.outcome, statuses(rig)) == ("completed", [("done", 2)])


async def test_a_pause_turns_the_heat_off_and_the_run_starts_again(rig):
    seen = []
    resume = once("paused", lambda: (seen.append(rig.lab.heating), rig.supervisor.resume()))
    story = await rig.play(listener=both(once("acquire", rig.supervisor.pause), resume))
    states = [change.state for change in story.states]
    assert states == ["equilibrate", "heat", "acquire", "paused", "equilibrate", "heat", "acquire", "cool"]
    assert (seen, [result.outcome for result in story.results]) == ([False], ["completed"])


@pytest.mark.parametrize(
    ("state", "outcome"), [("equilibrate", "aborted"), ("heat", "aborted"), ("cool", "completed")]
)
async def test_abort_ends_the_campaign_in_any_state(rig, state, outcome):
    story = await rig.play({}, {}, listener=once(state, rig.supervisor.abort))
    assert [result.outcome for result in story.results] == [outcome]
    assert statuses(rig)[1] == ("cancelled", 0)
    assert not rig.lab.heating


async def test_a_change_of_specimen_waits_for_a_person_with_the_heat_off(rig):
    with pytest.raises(InputError, match="not waiting"):
        rig.supervisor.confirm()
    seen = []
    confirm = once("waiting", lambda: (seen.append(rig.lab.heating), rig.supervisor.confirm()))
    runs = [named(name, **NEVER_SETTLES) for name in "aab"]
    story = await rig.play(*runs, change="confirm", listener=confirm)
    assert [c.specimen or c.state for c in story.states] == ["a", "a", "waiting", "b"]
    assert (seen, len(story.results)) == ([False], 3)


async def test_abort_forbids_a_retry(rig):
    no_fit = {"fit": {"model_error": 1e-9}, "known": {"inner_lag": "40 s"}}
    story = await rig.play(no_fit, on_failure="retry", listener=once("cool", rig.supervisor.abort))
    assert (story.results[0].fit.valid, statuses(rig)) == (False, [("failed", 1)])


async def test_cancelling_the_first_specimen_does_not_pass_it_off_as_the_second(rig):
    first, _ = await rig.supervisor.submit(
        campaign_text(named("a"), named("b", **NEVER_SETTLES), change="confirm")
    )
    rig.supervisor.cancel(first.id)
    story = await rig.work(once("waiting", rig.supervisor.confirm))
    assert [c.specimen or c.state for c in story.states] == ["waiting", "b"]


async def test_a_relay_can_change_the_specimen(rig, monkeypatch):
    bank, pulses = rig.apparatus.instruments.connections["relays"].instrument, []
    switch = bank.switch
    monkeypatch.setattr(bank, "switch", lambda *args: (switch(*args), pulses.append(bank.states()["next"])))
    runs = [named(name, **NEVER_SETTLES) for name in "ab"]
    story = await rig.play(*runs, change="relay", changer={"relay": "next"})
    assert (pulses, len(story.results)) == ([True, False], 2)


async def test_a_campaign_starts_at_its_time_and_stops_heating_by_its_deadline(rig):
    start, began = datetime.now(UTC) + timedelta(seconds=100), rig.apparatus.clock.now()
    times = {}
    story = await rig.play(
        {},
        {},
        start_at=start,
        stop_by=start + timedelta(seconds=50),
        listener=lambda body: (
            isinstance(body, StateChange) and times.setdefault(body.state, rig.apparatus.clock.now() - began)
        ),
    )
    assert 80 < times["equilibrate"] < 103
    assert times["cool"] - times["equilibrate"] == pytest.approx(49, abs=2)
    assert (story.results[0].outcome, statuses(rig)[1]) == ("aborted", ("cancelled", 0))


async def test_early_stopping_shortens_the_heating_and_keeps_the_verdict(rig):
    limits, estimates = {"accept": {"k": [0.1, 0.2]}}, []
    early = {**limits, "estimates": {"every": "30 s", "stop_when_settled": True}}
    story = await rig.play(
        limits, early, listener=lambda b: isinstance(b, RunningEstimate) and estimates.append(b)
    )
    full, short = story.results
    assert full.verdict == short.verdict == "pass"
    assert short.timing.heating_time < full.timing.heating_time / 2
    assert [estimate.final for estimate in estimates[-2:]] == [False, True]


async def test_a_submitted_campaign_cannot_name_a_file_or_pass_the_limits(rig):
    with pytest.raises(InputError, match="cannot name a file"):
        await rig.supervisor.submit(campaign_text({"specimens": "rig.toml"}))
    with pytest.raises(InputError, match="limit of 110"):
        await rig.supervisor.submit(campaign_text({"heat": {"setpoint": "120 degC"}}))
    with pytest.raises(InputError, match="safety: unknown key"):
        await rig.supervisor.submit(campaign_text(safety={"max_power": "1 kW"}))


async def test_a_killed_campaign_finishes_after_a_restart_with_each_specimen_once(tmp_path):
    write_rig(tmp_path)
    truths = {"<b>=1+1/../ü#": 0.15, "high": 0.25, "low": 0.09}
    runs = [named(name, simulate={"k": k}, accept={"k": [0.12, 0.2]}) for name, k in truths.items()]
    write_campaign(tmp_path, *runs, restart_interrupted=True)
    words = run_words("--simulate", "--speed", "max")

    def story():
        with started(tmp_path, *words[:-1], "300") as process:
            wait_for(lambda: list(tmp_path.glob("runs/2*-high")))
            process.kill()
        return thermorig(tmp_path, *words)

    status, out, errors = await asyncio.to_thread(story)
    results = json.loads(out)["runs"]
    assert "Resuming" in errors
    assert (status, [(r["specimen"], r["verdict"]) for r in results]) == (
        1,
        list(zip(truths, ["pass", "fail", "fail"], strict=True)),
    )
    folders = sorted(tmp_path.glob("runs/2*"))
    assert [folder.name.partition("-")[2] for folder in folders] == ["b-1-1-u", "high", "high", "low"]
    with Recording(folders[1]) as interrupted:
        assert interrupted.ending.outcome == "interrupted"


async def test_a_step_of_the_wall_clock_disturbs_nothing(rig, monkeypatch):
    class Tomorrow(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) + timedelta(days=1)

    def step():
        for module in "scheduler.supervisor", "bench.publisher", "events.bus", "run.experiment":
            monkeypatch.setattr(f"thermorig.daemon.{module}.datetime", Tomorrow)

    story = await rig.play(
        {}, {}, stop_by=datetime.now(UTC) + timedelta(hours=1), listener=once("heat", step)
    )
    assert [(result.outcome, result.fit.valid) for result in story.results] == [("completed", True)] * 2


COMMANDS = ["pause", "resume", "resume", "abort", "confirm", "acknowledge", "cancel"]
FOLLOWS = {"heat": {"equilibrate"}, "acquire": {"heat"}, "cool": {"acquire"}}


@pytest.mark.parametrize("seed", range(6))
async def test_no_order_of_commands_brings_heat_outside_the_heated_states(rig, monkeypatch, seed):
    rng, tick, heated_in = random.Random(seed), rig.apparatus.tick, set()
    commands = rng.choices(COMMANDS, k=5)

    def command(name):
        with contextlib.suppress(InputError):
            getattr(rig.supervisor, name)(*[None] * (name == "cancel"))

    async def eventful_tick(interval, hurry=True):
        resting = rig.apparatus.publisher.state.state in ("paused", "waiting")
        if rng.random() < (0.3 if resting else 0.015):
            name = commands.pop() if commands else rng.choice(["resume", "confirm"])
            asyncio.get_running_loop().call_soon(command, name)
        sample = await tick(interval)
        if rig.lab.heating:
            heated_in.add(rig.apparatus.publisher.state.state)
        return sample

    monkeypatch.setattr(rig.apparatus, "tick", eventful_tick)
    short = {"acquire": {"timeout": "20 s"}, "cool": {"timeout": "20 s"}}
    story = await rig.play(named("a", **short), named("b", **short), change="confirm")
    command("resume")
    states = [change.state for change in story.states]
    assert heated_in <= {"heat", "acquire"} and not rig.lab.heating
    assert all(before in FOLLOWS.get(state, {before}) for before, state in itertools.pairwise(states))
    assert [alarm for alarm in story.alarms if alarm.severity != "warning"] == []
    assert {status for status, _ in statuses(rig)} <= {"done", "failed", "cancelled"}
    assert len({result.specimen for result in story.results}) == len(story.results)
