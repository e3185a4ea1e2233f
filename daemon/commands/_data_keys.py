"""The option --set: the keys of a case's `data` table for a bare file, or other inputs for an inversion."""

from argparse import ArgumentParser, Namespace
from typing import Any

from ...analysis.inputs.errors import InputError
from ...analysis.inputs.free_fields import TEXT_KEYS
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


def add_input_keys(parser: ArgumentParser, purpose: str, *, required: bool = False) -> None:
    meaning = (
        f'{purpose}, such as "specimen.wall_thickness=2.1 mm"; no VALUE takes the key out; may be repeated'
    )
    parser.add_argument(
        "--set", action="append", default=[], required=required, metavar="KEY=VALUE", help=meaning
    )


def input_keys(args: Namespace) -> dict[str, object]:
    """As in a table of specimens, a key without a dot is one of `specimen`."""
    keys: dict[str, object] = {}
    for written in args.set:
        key, value = _setting(written.encode(errors="replace").decode())
        key = key if "." in key and key.partition(".")[2] not in ("std", "value") else f"specimen.{key}"
        if key.removeprefix("specimen.") in TEXT_KEYS and not isinstance(value, str):
            value = written.partition("=")[2].strip()
        keys[key] = None if value == "" else value
    return keys


def _setting(written: str) -> tuple[str, Any]:
    """The value as in TOML, except that text needs no quotes."""
    key, equals, value = written.partition("=")
    if not equals:
        raise InputError(f"--set: write {written!r} as KEY=VALUE")
    try:
        return key.strip(), parse_toml(f"value = {value}", "")["value"]
    except InputError:
        return key.strip(), value.strip()
