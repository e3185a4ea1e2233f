"""thermorig analyze CASE_OR_RUN"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ...analysis.case import load_case
from ...analysis.method import Progress
from ...analysis.pipeline import analyze
from ...analysis.result import Result
from ..records.files import unused_name
from ..records.opening import is_stored_run, open_run
from ..records.result_file import save_result
from ..results.run_result import analyze_run
from ..results.summary import summary
from ..system.failures import status_of
from ._options import add_json, add_out, print_json
from ._progress import progress_bar


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "source", type=Path, metavar="CASE_OR_RUN", help="a case.toml, a run's folder or an export"
    )
    add_out(parser, "where result.json, plots and maps go (default: a new folder under runs/analyses)")
    add_json(parser)


def main(args: Namespace) -> int:
    with progress_bar("Inverting") as progress:
        result, out = _analyze(args.source, args.out, progress)
    out.mkdir(parents=True, exist_ok=True)
    save_result(out, result)
    if args.json:
        print_json(result.model_dump(mode="json"))
    else:
        print(summary(result))
    return status_of([result])


def _analyze(source: Path, out: Path | None, progress: Progress) -> tuple[Result, Path]:
    def folder(specimen: str) -> Path:
        parent = Path("runs", "analyses")
        return out or parent / unused_name(parent, specimen)

    if is_stored_run(source):
        with open_run(source) as run:
            target = folder(run.header.resolved["specimen"]["id"])
            return analyze_run(run, target, progress), target
    case = load_case(source)
    target = folder(case.inputs.specimen.id)
    return analyze(case, target, progress), target
