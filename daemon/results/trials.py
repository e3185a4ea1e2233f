"""What `thermorig analyze` makes of a case or a stored run: a result that is no run's record."""

from collections.abc import Callable, Mapping
from pathlib import Path

from ...analysis.case import case_file, read_case
from ...analysis.inputs.errors import located
from ...analysis.method import Progress, unwatched
from ...analysis.pipeline import analyze
from ...analysis.readers import read_toml
from ...analysis.result import Analysis, Result
from ..records.recording import Recording
from ..records.stored_run import StoredRun
from ..records.verification import verify_run
from .corrections import changes_in, changes_to, changes_to_run, corrected, with_changes
from .run_result import analyze_run

Destination = Callable[[str], Path]
"""The folder for the plots of the specimen with this id."""


def try_on_run(
    run: StoredRun, wanted: Mapping[str, object], out: Destination, progress: Progress = unwatched
) -> Result:
    """With the inputs of its latest revision. It leaves them in `run.header`."""
    latest = run.result
    run.header = corrected(run.header, changes_in(latest))
    with located("--set"):
        tried = changes_to_run(run.header, wanted)
    run.header = corrected(run.header, tried)
    result = analyze_run(run, out(run.header.resolved["specimen"]["id"]), progress)
    result.analysis = Analysis(source=str(run.path), tried=tried)
    if latest:
        result.revision, result.amendments = latest.revision, latest.amendments
    if isinstance(run, Recording) and (changes := verify_run(run.path.parent).changes):
        result.warnings.append(f"the run has been altered since it was sealed: {'; '.join(changes)}")
    return result


def try_on_case(
    path: Path, wanted: Mapping[str, object], out: Destination, progress: Progress = unwatched
) -> Result:
    table = read_toml(file := case_file(path))
    with located("--set"):
        tried = changes_to(table, wanted, {})
    case = read_case(with_changes(table, tried), file)
    result = analyze(case, out(case.inputs.specimen.id), progress)
    run = table.get("exported_from", "a run that it does not name") if "measurements" in table else None
    result.analysis = Analysis(source=str(file), exported_from=run, tried=tried)
    result.inputs["data"] = with_changes(table, tried).get("data", {})
    return result
