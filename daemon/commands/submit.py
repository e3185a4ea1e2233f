"""`thermorig submit`: queue a campaign on a running daemon."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..config.campaign import self_contained
from ._client import add_client_options, send


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("campaign", type=Path, metavar="CAMPAIGN", help="the campaign file")
    add_client_options(parser)


def main(args: Namespace) -> int:
    return send(args, "submit", "{count} queued", campaign=self_contained(args.campaign))
