"""A new revision of a run's result. The old one stands whole until one rename replaces `result.json`."""

import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from ...analysis.inputs.errors import InputError, located
from ...analysis.method import Progress, unwatched
from ...analysis.result import Amendment, Result
from ..records.files import RESULT, write_whole
from ..records.recording import Recording
from ..records.result_file import earlier_result, load_result
from ..records.seal import recording_hashes, save_sealed, seal_run
from ..records.verification import verify_run
from .corrections import changes_in, changes_to_run, corrected
from .run_result import analyze_run


def amend(
    folder: Path, wanted: Mapping[str, object], reason: str, by: str, progress: Progress = unwatched
) -> Result:
    with Recording(folder) as run, _alone(folder):
        if (earlier := load_result(folder)) is None:
            raise InputError(
                f"{folder}: it has no result to amend; `thermorig analyze RUN --out RUN` makes one"
            )
        run.header = corrected(run.header, changes_in(earlier))
        with located("--set"):
            changes = changes_to_run(run.header, wanted)
        if (found := verify_run(folder)).changes:
            raise InputError(
                f"{folder}: it has been altered ({'; '.join(found.changes)}); restore it from a copy"
            )
        # An old seal's hashes pass on, so that nothing that changes meanwhile is sealed as sound.
        hashes = earlier.seal.parts if earlier.seal else recording_hashes(folder)
        revision = earlier.revision + 1
        run.header = corrected(run.header, changes)
        with _scratch(folder) as scratch:
            result = analyze_run(run, scratch, progress)
            for files in result.figures, result.maps:
                for name, file in ((name, Path(path)) for name, path in files.items()):
                    files[name] = str(
                        file.replace(folder.absolute() / f"{file.stem}.{revision}{file.suffix}")
                    )
        amendment = Amendment(
            revision=revision,
            time=datetime.now(UTC),
            by=by,
            reason=reason,
            changes=changes,
            earlier_verdict=earlier.verdict,
            earlier_digest=found.digest,
        )
        result.revision, result.amendments = revision, [*earlier.amendments, amendment]
        write_whole(folder / earlier_result(earlier.revision), (folder / RESULT).read_bytes().decode())
        return save_sealed(folder, result, hashes)


def make_missing_result(folder: Path, progress: Progress = unwatched) -> Result:
    """For a run whose daemon never wrote one, or whose result is damaged."""
    with Recording(folder) as run, _alone(folder):
        if (folder / earlier_result(1)).exists():
            raise InputError(f"{folder / RESULT}: it held the run's amendments; restore it from a copy")
        result = analyze_run(run, folder, progress)
        result.warnings.append(
            f"the run had no readable result until {datetime.now(UTC):%Y-%m-%d}, and its seal dates from then"
        )
        return seal_run(folder, result)


@contextmanager
def _alone(folder: Path) -> Iterator[None]:
    try:
        with FileLock(folder / ".amending.lock", timeout=0):
            yield
    except Timeout:
        raise InputError(f"{folder}: it is being amended already; wait for that to end") from None


@contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    """Always the same, so that what a killed amendment left is cleared by the next."""
    scratch = folder / ".amending"
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
