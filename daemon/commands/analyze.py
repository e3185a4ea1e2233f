"""thermorig analyze CASE_OR_RUN"""

from argparse import ArgumentParser, Namespace
from functools import cache
from pathlib import Path

from ...analysis.inputs.errors import InputError
from ...analysis.method import Progress
from ...analysis.result import Result
from ..records.files import RECORDING, unused_name
from ..records.opening import is_stored_run, open_run
from ..records.result_file import load_result, save_result
from ..results.amending import amend, make_missing_result
from ..results.summary import summary
from ..results.trials import try_on_case, try_on_run
from ..system.failures import status_of
from ..system.user import login_name
from ._data_keys import add_input_keys, input_keys
from ._options import add_json, add_out, print_json
from ._progress import progress_bar


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "source", type=Path, metavar="CASE_OR_RUN", help="a case.toml, a run's folder or an export"
    )
    add_input_keys(parser, "try another input, and change nothing")
    add_out(parser, "where result.json, plots and maps go (default: a new folder under runs/analyses)")
    add_json(parser)


def main(args: Namespace) -> int:
    into_run = args.out and (args.out / RECORDING).is_file()
    with progress_bar("Inverting") as progress:
        result = (_renew if into_run else _analyze)(args.source, input_keys(args), args.out, progress)
    if args.json:
        print_json(result.model_dump(mode="json"))
    else:
        print(summary(result))
    return status_of([result])


def _analyze(source: Path, wanted: dict[str, object], out: Path | None, progress: Progress) -> Result:
    @cache
    def folder(specimen: str) -> Path:
        parent = Path("runs", "analyses")
        return out or parent / unused_name(parent, specimen)

    if is_stored_run(source):
        with open_run(source) as run:
            result = try_on_run(run, wanted, folder, progress)
    else:
        result = try_on_case(source, wanted, folder, progress)
    folder(result.specimen).mkdir(parents=True, exist_ok=True)
    save_result(folder(result.specimen), result)
    return result


def _renew(source: Path, wanted: dict[str, object], run: Path, progress: Progress) -> Result:
    """A run's own result is never written over."""
    if wanted or source.resolve() not in (run.resolve(), run.resolve() / RECORDING):
        raise InputError(f"--out: {run} is a run's own folder; name another, or use `thermorig amend`")
    if load_result(run) is None:
        return make_missing_result(run, progress)
    from ..results.reports import bring_up_to_date

    result = amend(run, {}, "inverted again by `thermorig analyze`", login_name() or "unknown", progress)
    bring_up_to_date(run)
    return result
