"""`thermorig export`: write a run as one HDF5 file, or as a folder of CSV and TIFF files."""

import re
import sys
import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...analysis.inputs.errors import InputError
from ..records.opening import open_run
from ..records.recording import Recording
from ..records.stored_run import StoredRun
from ..records.verification import verify_run
from ..results.corrections import changes_in, corrected
from ..results.export.case import write_case
from ..results.export.folder import write_folder
from ..results.export.hdf5 import SUFFIXES, write_hdf5
from ..results.run_result import case_of
from ..system.exit_status import ExitStatus
from ._options import add_json, print_json


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("run", type=Path, metavar="RUN", help="a run's folder, or its HDF5 export")
    parser.add_argument(
        "--format",
        choices=["hdf5", "csv", "tiff"],
        default="hdf5",
        help="hdf5 is one file with everything; csv and tiff differ in how they hold frames (default: hdf5)",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="the folder to write to; for hdf5 it may be a file name ending in .h5",
    )
    add_json(parser)


def main(args: Namespace) -> int:
    with open_run(args.run) as run:
        if isinstance(run, Recording) and (changes := verify_run(run.path.parent).changes):
            run.result = None
            print(
                f"thermorig: the run has been altered, so its result is left out: {changes[0]}",
                file=sys.stderr,
            )
        name = re.sub(r"[^A-Za-z0-9_-]", "-", run.header.run)[:100]
        if args.format == "hdf5":
            out = args.out or Path()
            target = out if out.suffix.lower() in SUFFIXES else out / f"{name}.h5"
            _refuse_existing(target)
            with _staged(target.parent) as folder:
                write_hdf5(run, folder / target.name)
        else:
            target = args.out or Path(f"{name}-{args.format}")
            _refuse_existing(target / "run.json")
            with _staged(target) as folder:
                write_folder(run, folder, tiff=args.format == "tiff")
                _add_case(run, folder)
    if args.json:
        print_json({"format": args.format, "path": str(target.resolve())})
    else:
        print(target)
    return ExitStatus.DONE


def _add_case(run: StoredRun, folder: Path) -> None:
    run.header = corrected(run.header, changes_in(run.result))
    try:
        case = case_of(run)
    except InputError as error:
        print(f"thermorig: the export has no case.toml: {error}", file=sys.stderr)
    else:
        write_case(run, case, folder)


@contextmanager
def _staged(folder: Path) -> Iterator[Path]:
    """What is written to the hidden folder appears in `folder` only once all of it is whole."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".export-", dir=folder) as hidden:
        yield Path(hidden)
        written = list(Path(hidden).iterdir())
        for path in written:
            _refuse_existing(folder / path.name)
        for path in written:
            path.rename(folder / path.name)


def _refuse_existing(path: Path) -> None:
    if path.exists():
        raise InputError(f"{path}: it exists already; remove it, or choose another --out")
