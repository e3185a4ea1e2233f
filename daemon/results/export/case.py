"""What a run's inversion read, as a case that stands on its own and can be edited."""

from pathlib import Path
from typing import Any

import tomli_w

from ....analysis.case import Case
from ...records.files import slug
from ...records.format import INVERSION_MARK
from ...records.stored_run import StoredRun
from .folder import write_csv, write_tiff

_INTRODUCTION = "# What the run's inversion read. The files hold SI values, in full precision.\n"


def write_case(run: StoredRun, case: Case, folder: Path) -> None:
    inputs, (channels, frames) = case.inputs, (case.data.channels, case.data.frames)
    (folder / "case").mkdir()
    files = {}
    for number, (name, series) in enumerate(channels.items(), 1):
        if len(series.good().time):
            files[name] = f"case/{number}-{slug(name)}.csv"
            rows = zip(map(float, series.time), map(float, series.values), strict=True)
            write_csv(folder / files[name], ["time (s)", name], rows)
    if frames:
        write_tiff(folder / "case" / "frames.tif", frames, None)
    document = {
        "method": inputs.method.name,
        "simulated": case.simulated,
        "exported_from": run.header.run,
        **inputs.tables(),
        # A measurement that was cut short gives no verdict.
        "accept": run.header.resolved.get("accept") if INVERSION_MARK in run.marks else None,
        "measurements": {"format": 1, "channels": files, "frames": "case/frames.tif" if frames else None},
    }
    (folder / "case.toml").write_text(_INTRODUCTION + tomli_w.dumps(_given(document)), encoding="utf-8")


def _given(value: Any) -> Any:
    """Without the keys that have no value, for which TOML has no word."""
    if isinstance(value, dict):
        return {key: _given(item) for key, item in value.items() if item is not None}
    return [_given(item) for item in value] if isinstance(value, list) else value
