"""thermorig views CASE_OR_RUN_OR_FILE"""

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...analysis.case import Case, load_case
from ...analysis.figures.plots import save_figure
from ...analysis.figures.views import draw_lock_in, draw_views
from ...analysis.imaging.lock_in import LockIn, Wave, lock_in
from ...analysis.imaging.views import compute_views
from ...analysis.inputs.errors import InputError, located
from ...analysis.inputs.measurements import Frames
from ...analysis.inputs.settings import Quantity, validate
from ...analysis.method import Progress, portion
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
    waves: Sequence[Wave] = ()
    """When the power was modulated, where that is known."""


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
            locked = (
                _lock_in(frames, source.waves, frequency, portion(progress, 0, share)) if frequency else None
            )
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


def _lock_in(frames: Frames, waves: Sequence[Wave], frequency: float, progress: Progress) -> LockIn:
    if not waves:
        return lock_in(frames, frequency, progress)
    for wave in (wave for wave in waves if math.isclose(wave.period * frequency, 1, rel_tol=0.02)):
        return wave.lock_in(frames, progress)
    driven = ", ".join(dict.fromkeys(f"{1 / wave.period:.3g} Hz" for wave in waves))
    raise InputError(f"--lock-in: its power had no wave of {frequency:g} Hz; choose from {driven}")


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
        yield _of_case(load_case(source))
    else:
        with open_run(source) as run:
            yield _of_run(run)


def _of_case(case: Case) -> _Source:
    known = case.inputs.known
    unit = "level" if getattr(known, "grey_levels", False) else "K"
    ambient, waves = getattr(known, "ambient", None), getattr(known, "waves", ())
    return _Source(case.data.frames, unit, ambient, case.assumptions, waves)


def _of_run(run: StoredRun) -> _Source:
    """The frames that its method inverts, or else all that were stored, timed from the start of the heat."""
    source, stored, view = _of_case(case_of(run)), run.frames(), run.header.view
    frames = source.frames or (stored and stored.shifted(run.marks.get("heat_on", 0.0)))
    if view and view.calibration:
        return source._replace(frames=frames)
    return source._replace(frames=frames, unit="level", ambient=None)
