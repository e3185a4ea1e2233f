"""`thermorig status`: list the rigs on a broker. Where there is one, or one is named, show its queue too."""

from argparse import ArgumentParser, Namespace

from rich.console import Console

from ..events.messages import QueueChange
from ..remote.mqtt.broker import Broker
from ..remote.mqtt.client import choose, find_rigs, session
from ..remote.mqtt.view import RigView
from ..system.event_loop import run_loop
from ..system.exit_status import ExitStatus
from ._client import add_client_options, target
from ._display import active_alarms, hold_ups, item_table, rig_table, time_left
from ._options import print_json


def configure(parser: ArgumentParser) -> None:
    add_client_options(parser)


def main(args: Namespace) -> int:
    name, broker = target(args)
    rigs = run_loop(_look(name, broker))
    status = ExitStatus.FAULT if any(rig.stale or rig.critical for rig in rigs) else ExitStatus.DONE
    if args.json:
        print_json({"rigs": [rig.document() for rig in rigs]})
        return status
    console = Console()
    console.print(rig_table(rigs) if rigs else "No rig has used this broker.")
    for line in active_alarms(rigs):
        console.print(line)
    if len(rigs) == 1:
        for line in *hold_ups(rigs[0]), *time_left(rigs[0]):
            console.print(line)
        if (queue := rigs[0].latest(QueueChange)) and queue.items:
            console.print("", item_table(queue.items))
    return status


async def _look(name: str | None, broker: Broker) -> list[RigView]:
    async with session(broker) as client:
        rigs = await find_rigs(client)
    return list(rigs.values()) if name is None else [choose(rigs, name, broker)]
