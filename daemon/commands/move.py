"""`thermorig move`: change a pending item's place in the queue."""

from argparse import ArgumentParser, Namespace

from ._client import add_client_options, item_number, send


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("item", metavar="ITEM", help="its number in `thermorig status`")
    parser.add_argument("to", metavar="PLACE", help="first, last, or the item whose place it takes")
    add_client_options(parser)


def main(args: Namespace) -> int:
    return send(args, "move", "moved", item=item_number(args.item), to=item_number(args.to, "first", "last"))
