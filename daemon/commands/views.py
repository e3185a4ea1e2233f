"""thermorig views CASE_OR_RUN_OR_FILE"""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.case import load_case
from ...analysis.figures.plots import save_figure
from ...analysis.figures.views import draw_views
from ...analysis.imaging.views import compute_views
from ...analysis.inputs.errors import InputError, located
from ...analysis.inputs.measurements import Frames
from ...analysis.inputs.settings import validate
from ...analysis.readers import FrameData, read_frames
from ..records.files import unused_name
from ..records.opening import is_stored_run, open_run
from ..records.stored_run import StoredRun
from ..results.run_result import case_of
from ..results.summary import printable
from ..system.exit_status import ExitStatus
from ._data_keys import add_data_keys, data_keys
from ._options import add_json, add_out, print_json
from ._progress import progress_bar


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "source", type=Path, metavar="CASE_OR_RUN_OR_FILE", help="a case.toml, a run, or any file of frames"
    )
    add_data_keys(parser)
    add_out(parser, "where views.png and views.npz go (default: a new folder under runs/views)")
    add_json(parser)


def main(args: Namespace) -> int:
    with _opened(args.source, data_keys(args)) as frames, progress_bar("Reading") as progress:
        if frames is None:
            raise InputError(f"{args.source}: it holds no frames; name a file of frames instead")
        with located(args.source):
            views = compute_views(frames, progress)
    parent = Path("runs", "views")
    out = (args.out or parent / unused_name(parent, args.source.stem)).absolute()
    out.mkdir(parents=True, exist_ok=True)
    figure, arrays = out / "views.png", out / "views.npz"
    np.savez(arrays, schema=1, **asdict(views))
    save_figure(draw_views(views), figure)
    if args.json:
        print_json({"schema": 1, "figure": str(figure), "arrays": str(arrays)})
    else:
        print(printable(f"plot: {figure}"), printable(f"arrays: {arrays}"), sep="\n")
    return ExitStatus.DONE


@contextmanager
def _opened(source: Path, keys: Mapping[str, Any]) -> Iterator[Frames | None]:
    is_case = source.suffix.lower() == ".toml"
    if not is_case and not is_stored_run(source):
        yield read_frames(validate(FrameData, {**keys, "file": source.name or "."}, "--set"), source.parent)
    elif keys:
        raise InputError("--set: a case or a run says how its frames are read; remove this option")
    elif is_case:
        yield load_case(source).data.frames
    else:
        with open_run(source) as run:
            yield _frames_of(run)


def _frames_of(run: StoredRun) -> Frames | None:
    """Those that its method inverts, or else all that were stored, timed from the start of the heating."""
    inverted, stored = case_of(run).data.frames, run.frames()
    return inverted or (stored and stored.shifted(run.marks["heat_on"]))
