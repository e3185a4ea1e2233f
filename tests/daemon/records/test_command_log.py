"""Who asked what: in the log, and among the events of the runs that it bears on."""

import asyncio
import json

from quick_rig import campaign_text, rehearsal

from thermorig.daemon.events.messages import StateChange
from thermorig.daemon.records.recording import Recording
from thermorig.daemon.records.verification import verify_run
from thermorig.daemon.remote.dispatcher import Dispatcher


def sender(rig):
    dispatcher = Dispatcher(rig.supervisor, monitor_only=False)
    return lambda command, *origin, **keys: dispatcher.answer(
        json.dumps({"command": command, **keys}).encode(), *origin
    )


async def test_commands_reach_the_log_and_the_events_of_their_run_even_across_a_restart(tmp_path):
    text = campaign_text({"specimen": {"id": "a"}}, {"specimen": {"id": "b"}}, change="confirm", lot="L-7")
    async with rehearsal(tmp_path, fits=False) as rig:
        send = sender(rig)
        _, second = (await send("submit", id="s", campaign=text, user="planner")).items
        assert (await send("submit", id="s", campaign=text)).duplicate and not (await send("resume")).ok
        assert (await send("list")).ok and (await send("cancel", item=second.id, user=["odd" * 99])).ok
    with (tmp_path / "runs/commands.jsonl").open("a") as log:
        log.write('{"time": "cut short')

    async with rehearsal(tmp_path, fits=False, confirm_specimen=True) as rig:
        send, sent = sender(rig), []

        def act(body):
            if isinstance(body, StateChange) and body.state == "waiting":
                sent.append(
                    asyncio.create_task(send("confirm", "the page at 127.0.0.1", "operator", specimen="a"))
                )
            elif isinstance(body, StateChange) and body.state == "heat":
                sent.append(asyncio.create_task(send("abort")))

        (result,) = (await rig.work(act)).results
    with Recording(rig.out / result.run) as run:
        assert [(event.name, event.message) for event in run.events if event.kind == "command"] == [
            ("submit", "by planner, from MQTT"),
            ("confirm", "by operator, from the page at 127.0.0.1, specimen = a"),
            ("abort", "from MQTT"),
        ]
    assert result.fields == {"lot": "L-7"} and verify_run(rig.out / result.run).digest == result.seal.digest
    assert verify_run(rig.out / result.run).state == "intact"
    lines = (rig.out / "commands.jsonl").read_text().splitlines()
    logged = [json.loads(line) for line in lines if "cut short" not in line]
    assert [(line["command"], line["run"]) for line in logged] == [
        *(("submit", None), ("cancel", None), ("confirm", None), ("abort", result.run))
    ]
    assert logged[1]["items"] == [second.id] and len(logged[1]["user"]) == 100
    assert sorted(line["time"] for line in logged) == [line["time"] for line in logged]
