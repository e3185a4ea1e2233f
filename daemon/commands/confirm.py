"""`thermorig confirm`: say that what the daemon waits for has been done."""

from argparse import ArgumentParser, Namespace

from ._client import add_client_options, send


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("specimen", nargs="?", metavar="ID", help="of the specimen; a wrong one is refused")
    add_client_options(parser)


def main(args: Namespace) -> int:
    return send(args, "confirm", "confirmed", specimen=args.specimen)
