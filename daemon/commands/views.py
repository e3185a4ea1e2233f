"""thermorig views CASE_OR_RUN_OR_FILE"""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...analysis.case import load_case
from ...analysis.figures.plots import save_figure
from ...analysis.figures.views import draw_lock_in, draw_views
from ...analysis.imaging.lock_in import lock_in
from ...analysis.imaging.views import compute_views
from ...analysis.inputs.errors import InputError, located
from ...analysis.inputs.measurements import Frames
from ...analysis.inputs.settings import Quantity, validate
from ...analysis.method import portion
from ...analysis.readers import FrameData
from ...analysis.readers.assumptions import collecting
from ...analysis.readers.frames.sequence import read_frames_or_levels
from ..records.files import unused_name
from ..records.opening import is_stored_run, open_run
from ..records.stored_run import StoredRun
from ..results.run_result import case_of
from ..results.summary import printable
from ..system.exit_status import ExitStatus
from ._data_keys import add_data_keys, data_keys
from ._options import add_json, add_out, print_json
from ._progress import progress_bar

_BASELINES = {
    "first frame": "no frame comes before time zero, so the first is taken as the baseline",
    "ambient": "the recording has no cold frame, so the stated ambient is its baseline",
    "none": "the recording starts hot, so it has no baseline and gives no TSR; state --ambient",
}


class _Source(NamedTuple):
    frames: Frames | None
    unit: str = "K"
    ambient: float | None = None
    assumptions: tuple[object, ...] = ()


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "source", type=Path, metavar="CASE_OR_RUN_OR_FILE", help="a case.toml, a run, or any file of frames"
    )
    parser.add_argument("--lock-in", metavar="FREQUENCY", help='add amplitude and phase, such as at "0.1 Hz"')
    parser.add_argument(
        "--ambient", metavar="TEMPERATURE", help='for a recording that starts hot: "22 degC", or a grey level'
    )
    add_data_keys(parser)
    add_out(parser, "where views.png and views.npz go (default: a new folder under runs/views)")
    add_json(parser)


def main(args: Namespace) -> int:
    frequency = _option("--lock-in", args.lock_in, Quantity("Hz", gt=0))
    with _opened(args.source, data_keys(args)) as source, progress_bar("Reading") as progress:
        frames, unit = source.frames, source.unit
        if frames is None:
            raise InputError(f"{args.source}: it holds no frames; name a file of frames instead")
        scale = Quantity("K", ge=150, absolute=True) if unit == "K" else Quantity("")
        ambient = source.ambient if args.ambient is None else _option("--ambient", args.ambient, scale)
        with located(args.source):
            share = 0.5 if frequency else 0.0
            locked = lock_in(frames, frequency, portion(progress, 0, share)) if frequency else None
            views = compute_views(frames, portion(progress, share, 1), ambient)
    notes = [*map(str, source.assumptions), *filter(None, [_BASELINES.get(views.baseline)])]
    if unit != "K":
        notes.append("the pixels are taken as grey levels; frame_unit or calibration would give kelvin")
    if args.ambient is not None and views.baseline != "ambient":
        notes.append("--ambient is not used, since the recording holds its own baseline")
    parent = Path("runs", "views")
    out = (args.out or parent / unused_name(parent, args.source.stem)).absolute()
    out.mkdir(parents=True, exist_ok=True)
    files, arrays = {"figure": out / "views.png", "arrays": out / "views.npz"}, asdict(views)
    save_figure(draw_views(views, unit), files["figure"])
    if locked:
        arrays |= {f"lock_in_{name}": value for name, value in asdict(locked).items()}
        files["lock_in"] = out / "lock_in.png"
        save_figure(draw_lock_in(locked, unit), files["lock_in"])
    np.savez(files["arrays"], schema=1, unit=unit, **arrays)
    if args.json:
        print_json({"schema": 1, **{name: str(path) for name, path in files.items()}, "notes": notes})
    else:
        lines = [f"{'arrays' if name == 'arrays' else 'plot'}: {path}" for name, path in files.items()]
        print(*map(printable, [*lines, *(f"note: {note}" for note in notes)]), sep="\n")
    return ExitStatus.DONE


def _option(flag: str, written: str | None, quantity: Quantity) -> float | None:
    with located(flag):
        return None if written is None else quantity.parse(written)


@contextmanager
def _opened(source: Path, keys: Mapping[str, Any]) -> Iterator[_Source]:
    is_case = source.suffix.lower() == ".toml"
    if not is_case and not is_stored_run(source):
        data = validate(FrameData, {**keys, "file": source.name or "."}, "--set")
        with collecting() as assumptions:
            frames, unit = read_frames_or_levels(data, source.parent)
        yield _Source(frames, unit, None, tuple(assumptions))
    elif keys:
        raise InputError("--set: a case or a run says how its frames are read; remove this option")
    elif is_case:
        case = load_case(source)
        yield _Source(case.data.frames, "K", getattr(case.inputs.known, "ambient", None), case.assumptions)
    else:
        with open_run(source) as run:
            view = run.header.view
            yield _Source(_frames_of(run), "K" if view and view.calibration else "level")


def _frames_of(run: StoredRun) -> Frames | None:
    """Those that its method inverts, or else all that were stored, timed from the start of the heating."""
    inverted, stored = case_of(run).data.frames, run.frames()
    return inverted or (stored and stored.shifted(run.marks.get("heat_on", 0.0)))
