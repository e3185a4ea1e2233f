"""What the clients of a running daemon share."""

import re
from argparse import ArgumentParser, Namespace
from pathlib import Path

from rich.console import Console

from ...analysis.inputs.errors import InputError
from ...analysis.inputs.settings import validate
from ..config.mqtt import PASSWORD_VARIABLE, MqttSettings
from ..remote.commands import Action, Reply
from ..remote.mqtt.broker import Broker, choose_broker
from ..remote.mqtt.client import ask, choose, find_rigs, session
from ..results.summary import printable
from ..system.event_loop import run_loop
from ..system.exit_status import ExitStatus
from ..system.user import login_name
from ._display import item_table
from ._options import add_json, add_mqtt, print_json

_FILES = {
    "password_file": f"holds the password (default: ${PASSWORD_VARIABLE})",
    "ca": "the authority that signed the broker's certificate",
    "certificate": "a client certificate",
    "key": "its private key",
}


def add_client_options(parser: ArgumentParser) -> None:
    parser.add_argument("--rig", help="a rig file, or a rig's name (default: the broker's only rig)")
    add_mqtt(parser)
    add_json(parser)
    parser.add_argument("--by", metavar="NAME", help="who asks, for the rig's log (default: your login name)")
    access = parser.add_argument_group("access to the broker (default: as in the rig file)")
    access.add_argument("--username", metavar="NAME")
    for key, meaning in _FILES.items():
        access.add_argument(f"--{key.replace('_', '-')}", type=Path, metavar="FILE", help=meaning)


def target(args: Namespace) -> tuple[str | None, Broker]:
    """The rig's name, if one is given, and its broker."""
    name, settings, folder = args.rig, MqttSettings(), Path()
    if name is not None and (name.endswith(".toml") or Path(name).name != name or Path(name).is_file()):
        file = Path(name)
        name, settings, folder = *_read_rig(file), file.parent
    given: dict[str, object] = {"username": args.username, "password_file": None} if args.username else {}
    given |= {key: path.expanduser().absolute() for key in _FILES if (path := getattr(args, key))}
    return name, choose_broker(settings.model_copy(update=given), args.mqtt, folder)


def _read_rig(file: Path) -> tuple[str, MqttSettings]:
    """Only these two keys are checked: a slip elsewhere in the file must not stand in the way of an abort."""
    from ...analysis.readers import read_toml

    table = read_toml(file)
    if not isinstance(name := table.get("name"), str):
        raise InputError(f"{file}: name: this key is missing; give --rig the rig file")
    return name, validate(MqttSettings, table.get("mqtt", {}), file, "mqtt")


def item_number(typed: str, *words: str) -> int | str:
    """An item's number, or one of the `words` that may stand for it."""
    if typed in words:
        return typed
    if re.fullmatch(r"[0-9]{1,18}", typed):
        return int(typed)
    choices = ", or ".join(["its number in `thermorig status`", *words])
    raise InputError(f"{typed!r} is not an item; give {choices}")


def send(args: Namespace, action: Action, done: str, **arguments: object) -> int:
    name, broker = target(args)

    async def exchange() -> tuple[str, Reply]:
        async with session(broker) as client:
            rig = choose(await find_rigs(client), name, broker)
            reply = await ask(client, rig, action, user=args.by or args.username or login_name(), **arguments)
            if (reply.reason or "").startswith("user: unknown key"):  # an older daemon must still be stopped
                reply = await ask(client, rig, action, **arguments)
            return rig.name, reply

    rig, reply = run_loop(exchange())
    if not reply.ok:
        raise InputError(printable(f"{rig} refused: {reply.reason}"))
    if args.json:
        print_json({"rig": rig, **reply.model_dump(mode="json")})
        return ExitStatus.DONE
    print(printable(f"{rig}: {done.format(count=len(reply.items))}"))
    if reply.items:
        Console().print(item_table(reply.items))
    return ExitStatus.DONE
