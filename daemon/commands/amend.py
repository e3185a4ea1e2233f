"""thermorig amend RUN --set KEY=VALUE --reason TEXT --by NAME"""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path

from ...analysis.inputs.errors import InputError
from ..records.files import RECORDING, RESULT
from ..records.hdf5 import is_exported_run
from ..results.amending import amend
from ..results.export.restore import restored
from ..results.reports import bring_up_to_date
from ..results.summary import printable, summary
from ..system.failures import status_of
from ._data_keys import add_input_keys, input_keys
from ._options import add_json, print_json
from ._progress import progress_bar

_LONGEST = 2000


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("run", type=Path, metavar="RUN", help="a run's folder, or its HDF5 export")
    add_input_keys(parser, "a corrected input", required=True)
    parser.add_argument("--reason", type=_stated, required=True, metavar="TEXT", help="why, for the report")
    parser.add_argument("--by", type=_stated, required=True, metavar="NAME", help="who amends it")
    add_json(parser)


def main(args: Namespace) -> int:
    wanted, folder = input_keys(args), args.run.parent if args.run.name in (RECORDING, RESULT) else args.run
    with progress_bar("Inverting") as progress:
        folder = restored(folder) if is_exported_run(folder) else folder
        if not (folder / RECORDING).is_file():
            raise InputError(f"{folder}: it holds no recording; name the folder of a run")
        result = amend(folder, wanted, args.reason, args.by, progress)
    try:
        told = [f"Report: {report}" for report in bring_up_to_date(folder)]
    except (InputError, OSError) as error:
        told = []
        print(f"thermorig: the run is amended, but `thermorig report` is still due: {error}", file=sys.stderr)
    if args.json:
        print_json(result.model_dump(mode="json"))
    else:
        print(summary(result), "", *map(printable, told), sep="\n")
    return status_of([result])


def _stated(text: str) -> str:
    if not 0 < len(text.strip()) <= _LONGEST:
        raise ArgumentTypeError(f"write 1 to {_LONGEST} characters")
    return text.strip().encode(errors="replace").decode()
