"""thermorig init METHOD DIR"""

import shlex
from argparse import ArgumentParser, Namespace
from importlib.metadata import entry_points
from pathlib import Path

from ...analysis.inputs.errors import InputError
from ...analysis.method import find_method
from ..config.plan import protocol_of
from ..system.exit_status import ExitStatus

_FILES = ("rig.toml", "campaign.toml")


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("method", help=", ".join(sorted(entry_points(group="thermorig.methods").names)))
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to write the two files")


def write_templates(method: str, folder: Path) -> list[Path]:
    """Returns the rig file and the campaign file."""
    protocol, paths = protocol_of(find_method(method)), [folder / name for name in _FILES]
    for path in filter(Path.exists, paths):
        raise InputError(f"{path} exists already; choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path in paths:
        path.write_text(protocol.template(path.name), encoding="utf-8")
    return paths


def main(args: Namespace) -> int:
    rig, campaign = (shlex.quote(path.as_posix()) for path in write_templates(args.method, args.folder))
    print(f"Wrote {rig} and {campaign}. Try them on simulators:\n")
    print(f"  thermorig run {campaign} --rig {rig} --simulate --speed max")
    return ExitStatus.DONE
