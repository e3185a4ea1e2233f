"""The files of a folder of frames: which they are, their order, and what their names say of their times."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from ...inputs.errors import InputError
from ...inputs.measurements import Array
from ..assumptions import report
from ..files import decoding, quoted
from ..foreign import FOREIGN_SUFFIXES
from ..headings import to_si

MAX_FILES = 200_000
_TIME_OF_DAY = 100_000
_NUMBER = re.compile(r"(\d+(?:\.\d+)?)", re.ASCII)
_TIME_NAME = re.compile(
    r"(?P<before>\D*?)(?P<number>\d+(?:\.\d+)?)[ _]?(?P<unit>ms|s|secs?|min)?", re.ASCII | re.IGNORECASE
)


def named_times(folder: Path, files: list[Path]) -> Array | None:
    """From names like 0, 5, 10 or t=1.5s. Numbers that go up by one are only counting."""
    found = [match for file in files if (match := _TIME_NAME.fullmatch(file.stem))]
    if len(found) < len(files) or len({match["unit"] for match in found}) > 1:
        return None
    numbers, unit = np.array([float(match["number"]) for match in found]), found[0]["unit"]
    if unit:
        report(folder, "the times are taken from the files' names", "harmless")
        return np.asarray(numbers * to_si(unit, "s")[0])
    bare = re.fullmatch(r"(?i)(?:t|time)?[\W_]?", found[0]["before"])
    if not bare or (np.diff(numbers) == 1).mean() >= 0.5 or numbers[0] >= _TIME_OF_DAY:
        return None
    report(folder, "the files' names are taken for their times in seconds; set frame_rate if they are not")
    return numbers


def frame_files(path: Path, suffixes: Collection[str]) -> list[Path]:
    """The frames of a folder or a pattern, in natural order: frame2 before frame10."""
    with decoding("folder"):
        found = list(islice(path.iterdir() if path.is_dir() else path.parent.glob(path.name), MAX_FILES + 1))
    if len(found) > MAX_FILES:
        raise InputError(f"a folder has at most {MAX_FILES:,} files; save the frames as one stack")
    files = [file for file in found if not file.name.startswith((".", "~$")) and not file.is_dir()]
    if path.is_dir():
        foreign = [file for file in files if file.suffix.lower() in FOREIGN_SUFFIXES]  # to be refused by name
        files = _one_series([file for file in files if file.suffix.lower() in suffixes], path) or foreign
    if not files:
        raise InputError("there are no files of frames here; check the name")
    return sorted(files, key=lambda file: (_parts(file), file.name))


def _one_series(files: list[Path], folder: Path) -> list[Path]:
    """A lone file of another type, such as the notes, is left out. Two series are ambiguous."""
    suffixes = Counter(file.suffix.lower() for file in files)
    files = [file for file in files if suffixes[file.suffix.lower()] > 1] or files
    series = Counter(_NUMBER.sub("*", file.stem) + file.suffix.lower() for file in files)
    if len(series) > 1:
        (most, _), (other, _) = series.most_common(2)
        raise InputError(
            f"it has files like {quoted(most)} and like {quoted(other)}; "
            f'choose with a pattern, like file = "{folder.name}/{most}"'
        )
    return files


def _parts(file: Path) -> list[tuple[float, str]]:
    parts = _NUMBER.split(file.stem.casefold())
    return [(float(part), "") if index % 2 else (0.0, part) for index, part in enumerate(parts)]


def check_numbering(files: list[Path]) -> None:
    """With a fixed rate, a lost file would make every later frame early."""
    counters = [numbers[-1] if (numbers := _parts(file)[1::2]) else (np.nan, "") for file in files]
    steps = [later[0] - earlier[0] for earlier, later in pairwise(counters)]
    if not all(step > 0 for step in steps) or counters[0][0] >= _TIME_OF_DAY:
        return  # named by the time of day, or by more than one counter
    usual = float(np.median(steps))
    for step, (earlier, later) in zip(steps, pairwise(files), strict=True):
        if abs(step - usual) > usual / 4:
            raise InputError(
                f"the numbering jumps from {earlier.name} to {later.name}; restore what is missing"
            )
