"""`thermorig acknowledge`: release the queue after a safety trip."""

from argparse import ArgumentParser, Namespace

from ._client import add_client_options, send


def configure(parser: ArgumentParser) -> None:
    add_client_options(parser)


def main(args: Namespace) -> int:
    return send(args, "acknowledge", "acknowledged")
