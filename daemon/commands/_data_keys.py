"""The option --set, which gives a bare file the keys of a case's `data` table."""

from argparse import ArgumentParser, Namespace
from typing import Any

from ...analysis.inputs.errors import InputError
from ...analysis.readers import parse_toml


def add_data_keys(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a key of a case's data table, such as decimal=, or frame_unit=cK; may be repeated",
    )


def data_keys(args: Namespace) -> dict[str, Any]:
    return dict(map(_setting, args.set))


def _setting(written: str) -> tuple[str, Any]:
    """The value as in TOML, except that text needs no quotes."""
    key, equals, value = written.partition("=")
    if not equals:
        raise InputError(f"--set: write {written!r} as KEY=VALUE")
    try:
        return key.strip(), parse_toml(f"value = {value}", "")["value"]
    except InputError:
        return key.strip(), value.strip()
