"""The report of one run: a single HTML file that holds its own pictures."""

import base64
import json
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

from ....analysis.inputs.errors import InputError
from ....analysis.result import Result
from ...records.format import RECORDING, RESULT
from ...records.hdf5 import ExportedRun
from ...records.recording import Recording
from ...records.result_file import load_result
from ...records.stored_run import StoredRun
from ..run_result import analyze_run, conclude, unfitted
from .charts import gauge
from .evidence import gather
from .page import REPORT, write_page


def write_run_report(folder: Path, out: Path) -> Path:
    """`folder` holds a recording, a result, or both."""
    result = load_result(folder)
    if (folder / RECORDING).is_file():
        if result is None and (folder / RESULT).exists():
            raise InputError(
                f"{folder / RESULT}: it is damaged; `thermorig analyze RUN --out RUN` writes it anew"
            )
        with Recording(folder) as run:
            return _write(out / REPORT, result or _stand_in(run), run, folder, unanalysed=result is None)
    if result is None:
        raise InputError(f"{folder}: no recording or readable result; name the folder of a run or a campaign")
    return _write(out / REPORT, result, None, folder)


def write_export_report(export: Path, out: Path) -> Path:
    """An export holds no result, so its data are inverted again."""
    with ExportedRun(export) as run, tempfile.TemporaryDirectory(prefix="thermorig-report-") as figures:
        result = analyze_run(run, Path(figures))
        result.maps.clear()
        result.warnings.append(f"the values were computed for this report, from the export {export.name}")
        return _write(out / f"{export.stem}.html", result, run, Path(figures))


def _stand_in(run: StoredRun) -> Result:
    result = unfitted(run.header, f"there is no readable {RESULT}")
    return conclude(result, run)


def _write(
    path: Path, result: Result, run: StoredRun | None, folder: Path, *, unanalysed: bool = False
) -> Path:
    # The numbers of a fit that is not valid stay off a page that someone may sign.
    estimates = result.estimates() if result.fit.valid else {}
    return write_page(
        path,
        "run.html",
        result=result,
        simulated=result.simulated,
        unanalysed=unanalysed,
        estimates=estimates,
        limits=[(limit, gauge(estimates.get(limit.name), limit)) for limit in result.limits],
        figures={name: _embedded(folder / _base_name(file)) for name, file in result.figures.items()},
        maps=[_base_name(file) for file in result.maps.values()],
        header=run and run.header,
        evidence=run and gather(run),
        settings=run and dict(_tables(run.header.settings)),
        rig_settings=run and dict(_tables(run.header.rig_settings)),
    )


def _base_name(path: str) -> str:
    """The folder may have been moved since, even from another kind of system."""
    return PureWindowsPath(path).name


def _embedded(png: Path) -> str | None:
    return base64.b64encode(png.read_bytes()).decode() if png.suffix == ".png" and png.is_file() else None


def _tables(settings: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """A line for each table, and one for each instrument."""
    for key, value in settings.items():
        if key == "instruments":
            yield from _tables({f"{key}.{name}": table for name, table in value.items()})
        else:
            yield key, _keys(value) if isinstance(value, dict) else _written(value)


def _keys(table: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {_written(value)}" for key, value in table.items())


def _written(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {_keys(value)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_written, value))}]"
    return value if isinstance(value, str) else json.dumps(value)
