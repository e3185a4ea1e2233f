"""`thermorig schema`: print the JSON Schema of a message or a file, or write them all."""

import json
from argparse import ArgumentParser, Namespace

from ...analysis.inputs.errors import InputError
from ...analysis.inputs.settings import suggest
from ...simulators.setup import simulate_model
from ..schemas import NAMES, schema_of
from ..system.exit_status import ExitStatus
from ._options import add_json, add_out, print_json


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help=", ".join(NAMES))
    add_out(parser, "write NAME.json there; with no NAME, write them all")
    add_json(parser)


def main(args: Namespace) -> int:
    if args.name not in NAMES and (args.name or not args.out):
        raise InputError(f"name a schema; {suggest(args.name or '', NAMES)}")
    if args.out is None:
        print_json(schema_of(args.name, simulate_model))
        return ExitStatus.DONE
    args.out.mkdir(parents=True, exist_ok=True)
    files = {name: args.out / f"{name}.json" for name in ([args.name] if args.name else NAMES)}
    for name, file in files.items():
        file.write_text(
            json.dumps(schema_of(name, simulate_model), indent=2) + "\n", encoding="utf-8", newline="\n"
        )
    if args.json:
        print_json({name: str(file) for name, file in files.items()})
    else:
        print(*files.values(), sep="\n")
    return ExitStatus.DONE
