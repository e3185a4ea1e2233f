"""`thermorig cancel`: take pending runs off the queue."""

from argparse import ArgumentParser, Namespace

from ._client import add_client_options, item_number, send


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("item", metavar="ITEM", help="its number in `thermorig status`, or `all`")
    add_client_options(parser)


def main(args: Namespace) -> int:
    return send(args, "cancel", "{count} cancelled", item=item_number(args.item, "all"))
