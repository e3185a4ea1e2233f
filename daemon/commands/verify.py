"""thermorig verify RUN_OR_CAMPAIGN"""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path

from ...analysis.inputs.errors import InputError
from ..records.files import RECORDING, RESULT
from ..records.hdf5 import is_exported_run
from ..records.manifest import MANIFEST
from ..records.result_file import load_result
from ..records.verification import Verification, verify_run
from ..results.reports.campaign_seal import verify_campaign
from ..results.text import printable
from ..system.exit_status import ExitStatus
from ._options import add_json, print_json


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("source", type=Path, metavar="RUN_OR_CAMPAIGN", help="its folder")
    parser.add_argument(
        "--digest",
        type=_digest,
        metavar="D",
        help="the digest on its report, or at least 12 of its first digits",
    )
    add_json(parser)


def main(args: Namespace) -> int:
    source = args.source.parent if args.source.name in (MANIFEST, RECORDING, RESULT) else args.source
    whole, runs = _verify(source)
    whole = whole.against(args.digest) if args.digest else whole
    if args.json:
        each = [{"run": name, **_document(found)} for name, found in runs.items()]
        print_json({**_document(whole), **({"runs": each} if (source / MANIFEST).is_file() else {})})
    else:
        for name, found in [*runs.items(), (source.resolve().name, whole)]:
            print(*map(printable, _lines(name, found)), sep="\n")
    return ExitStatus.NOT_PASSED if whole.changes else ExitStatus.DONE


def _verify(source: Path) -> tuple[Verification, dict[str, Verification]]:
    if (source / MANIFEST).is_file():
        return verify_campaign(source)
    if (source / RECORDING).is_file() or load_result(source) or is_exported_run(source):
        return verify_run(source) if source.is_dir() else Verification(), {}
    raise InputError(f"{source}: no run or campaign is there; name the folder of one")


def _document(found: Verification) -> dict[str, object]:
    return {"state": found.state, "digest": found.digest, "changes": found.changes}


def _lines(name: str, found: Verification) -> list[str]:
    if found.changes:
        return [f"{name}: ALTERED", *(f"  {change}" for change in found.changes)]
    if found.state == "unsealed":
        return [f"{name}: unsealed, so there is nothing to check it against"]
    return [f"{name}: intact, digest {found.digest}"]


def _digest(typed: str) -> str:
    if not re.fullmatch("[0-9a-f]{12,64}", digest := "".join(typed.split()).lower()):
        raise ArgumentTypeError("write 12 to 64 hexadecimal digits")
    return digest
