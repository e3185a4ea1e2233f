"""thermorig report RUN_OR_CAMPAIGN [MORE ...]"""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ...analysis.inputs.errors import InputError
from ...analysis.verdicts.control_chart import LEAST_RUNS, USUAL_BASELINE
from ..records.files import RECORDING, RESULT, unused_name
from ..records.hdf5 import is_exported_run
from ..records.manifest import MANIFEST
from ..records.verification import verify_run
from ..results.reports import write_report
from ..results.reports.comparison import write_comparison
from ..results.reports.entries import read_campaign
from ..results.reports.junit import JUNIT
from ..results.reports.run import write_export_report
from ..results.reports.spreadsheet import SUMMARY
from ..results.text import printable
from ..system.exit_status import ExitStatus
from ._options import add_json, add_out, print_json


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "sources",
        type=Path,
        nargs="+",
        metavar="RUN_OR_CAMPAIGN",
        help="the folder of a run, a campaign or an analysis, or an HDF5 export; several are compared",
    )
    add_out(parser, "where the report goes (default: beside the data, or under runs/comparisons)")
    parser.add_argument(
        "--baseline",
        type=int,
        default=USUAL_BASELINE,
        metavar="N",
        help=f"a control chart's limits come from the first N runs (default: {USUAL_BASELINE})",
    )
    add_json(parser)


def main(args: Namespace) -> int:
    sources = list(map(_source, args.sources))
    if args.baseline < LEAST_RUNS:
        raise InputError(f"--baseline: control limits take at least {LEAST_RUNS} runs")
    files = _compare(sources, args.out, args.baseline) if sources[1:] else _write(sources[0], args.out)
    if args.json:
        print_json({kind: str(path.resolve()) for kind, path in files.items()})
    else:
        print(*files.values(), sep="\n")
    altered = {
        run: changes for source in sources for run in _runs(source) if (changes := verify_run(run).changes)
    }
    for run, changes in altered.items():
        print(printable(f"thermorig: {run} has been altered: {'; '.join(changes)}"), file=sys.stderr)
    return ExitStatus.NOT_PASSED if altered else ExitStatus.DONE


def _source(path: Path) -> Path:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder; name the folder of a run or a campaign")
    return path.parent if path.name in (MANIFEST, RECORDING, RESULT) else path


def _runs(source: Path) -> list[Path]:
    if (source / MANIFEST).is_file():
        return [attempt.folder for entry in read_campaign(source)[1] for attempt in entry.attempts]
    return [source] if source.is_dir() else []


def _compare(sources: list[Path], out: Path | None, baseline: int) -> dict[str, Path]:
    parent = Path("runs", "comparisons")
    report = write_comparison(sources, out or parent / unused_name(parent, "comparison"), baseline)
    return {"report": report, "summary": report.with_name(SUMMARY)}


def _write(source: Path, out: Path | None) -> dict[str, Path]:
    if not source.is_dir():
        if not is_exported_run(source):
            raise InputError(f"{source}: not an exported run; name the folder of a run or a campaign")
        return {"report": write_export_report(source, out or source.parent)}
    report = write_report(source, out)
    if (source / MANIFEST).is_file():
        return {"report": report, "summary": report.with_name(SUMMARY), "junit": report.with_name(JUNIT)}
    return {"report": report}
