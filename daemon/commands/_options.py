"""Options that several commands share."""

import json
from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--json", action="store_true", help="print one JSON document; progress goes to standard error"
    )


def _folder(text: str) -> Path:
    if Path(text).is_file() or text.lower().endswith(".html"):
        raise ArgumentTypeError(f"{text} names a file; name a folder")
    return Path(text)


def add_out(parser: ArgumentParser, help: str, default: str | None = None) -> None:
    suffix = "" if default is None else f" (default: {default})"
    parser.add_argument("--out", type=_folder, default=default, metavar="DIR", help=help + suffix)


def add_mqtt(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--mqtt",
        metavar="mqtt://HOST:PORT",
        help="the broker (default: the rig file's, or else the embedded one)",
    )


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def add_rig(parser: ArgumentParser) -> None:
    parser.add_argument("--rig", type=Path, required=True, help="the rig file")


def add_trace(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--trace", action="store_true", help="log the bytes on each wire to wire.log under --out"
    )
