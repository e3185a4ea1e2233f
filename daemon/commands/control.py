"""thermorig pause|resume|abort|acknowledge|overtake: the commands that take no arguments."""

from argparse import ArgumentParser, Namespace

from ._client import add_client_options, send

_DONE = {
    "pause": "pausing",
    "resume": "resumed",
    "abort": "aborting",
    "acknowledge": "acknowledged",
    "overtake": "{count} moved ahead",
}


def configure(parser: ArgumentParser) -> None:
    add_client_options(parser)


def main(args: Namespace) -> int:
    return send(args, args.command, _DONE[args.command])
