"""`thermorig cancel`: take pending runs off the queue."""

import re
from argparse import ArgumentParser, Namespace

from ...analysis.inputs.errors import InputError
from ._client import add_client_options, send


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("item", metavar="ITEM", help="its number in `thermorig status`, or `all`")
    add_client_options(parser)


def main(args: Namespace) -> int:
    if not re.fullmatch(r"all|[0-9]{1,18}", args.item):
        raise InputError(f"{args.item!r} is not an item; give its number in `thermorig status`, or all")
    return send(args, "cancel", "{count} cancelled", item="all" if args.item == "all" else int(args.item))
