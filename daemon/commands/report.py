"""thermorig report RUN_OR_CAMPAIGN"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ...analysis.inputs.errors import InputError
from ..records.format import RECORDING, RESULT
from ..records.hdf5 import is_exported_run
from ..records.manifest import MANIFEST
from ..results.reports import write_report
from ..results.reports.junit import JUNIT
from ..results.reports.run import write_export_report
from ..results.reports.spreadsheet import SUMMARY
from ..system.exit_status import ExitStatus
from ._options import add_json, add_out, print_json


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "source",
        type=Path,
        metavar="RUN_OR_CAMPAIGN",
        help="the folder of a run, a campaign or an analysis; or an HDF5 export",
    )
    add_out(parser, "where the report goes (default: beside the data)")
    add_json(parser)


def main(args: Namespace) -> int:
    files = _write(args.source, args.out)
    if args.json:
        print_json({kind: str(path.resolve()) for kind, path in files.items()})
    else:
        print(*files.values(), sep="\n")
    return ExitStatus.DONE


def _write(source: Path, out: Path | None) -> dict[str, Path]:
    if not source.exists():
        raise InputError(f"{source}: no such file or folder; name the folder of a run or a campaign")
    if source.name in (MANIFEST, RECORDING, RESULT):
        source = source.parent
    if not source.is_dir():
        if not is_exported_run(source):
            raise InputError(f"{source}: not an exported run; name the folder of a run or a campaign")
        return {"report": write_export_report(source, out or source.parent)}
    report = write_report(source, out)
    if (source / MANIFEST).is_file():
        return {"report": report, "summary": report.with_name(SUMMARY), "junit": report.with_name(JUNIT)}
    return {"report": report}
